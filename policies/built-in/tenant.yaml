apiVersion: api.cerbos.dev/v1
description: Who may see and change a tenant's set-up, such as its apps, tables, users, roles and policies.
resourcePolicy:
  resource: tenant
  version: default
  rules:
    - name: admins-manage
      actions: [read, manage]
      effect: EFFECT_ALLOW
      roles: [admin]

    - name: support-reads
      actions: [read]
      effect: EFFECT_ALLOW
      roles: [support]
