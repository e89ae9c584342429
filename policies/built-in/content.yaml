apiVersion: api.cerbos.dev/v1
description: >-
  What admins and support staff may do with rows, files, functions and the like. The tenant's own policies do not apply
  to them, and this one grants nothing to anybody else.
resourcePolicy:
  resource: content
  version: default
  rules:
    - name: admins-pass
      actions: ['*']
      effect: EFFECT_ALLOW
      roles: [admin]

    - name: support-reads
      actions: [read, 'read:*', history]
      effect: EFFECT_ALLOW
      roles: [support]
      condition:
        match:
          expr: R.attr.type != "secret"
