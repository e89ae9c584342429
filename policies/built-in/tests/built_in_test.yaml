name: Built-in policies
principals:
  admin: { id: admin, roles: [admin] }
  support: { id: support, roles: [support] }
  user: { id: user, roles: [user] }
resources:
  tenant: { id: tenant, kind: tenant }
  table: { id: table, kind: content, attr: { type: datatable } }
  secret: { id: secret, kind: content, attr: { type: secret } }

# An action that is not listed under `expected` must be denied.
tests:
  - name: Admins manage the set-up and support only reads it
    input:
      principals: [admin, support, user]
      resources: [tenant]
      actions: [read, manage]
    expected:
      - { principal: admin, resource: tenant, actions: { read: EFFECT_ALLOW, manage: EFFECT_ALLOW } }
      - { principal: support, resource: tenant, actions: { read: EFFECT_ALLOW } }

  - name: Admins pass, support reads all but secrets, and users get nothing
    input:
      principals: [admin, support, user]
      resources: [table, secret]
      actions: [read, 'read:salary', history, update, 'write:salary', execute]
    expected:
      - principal: admin
        resources: [table, secret]
        actions:
          read: EFFECT_ALLOW
          'read:salary': EFFECT_ALLOW
          history: EFFECT_ALLOW
          update: EFFECT_ALLOW
          'write:salary': EFFECT_ALLOW
          execute: EFFECT_ALLOW
      - principal: support
        resource: table
        actions: { read: EFFECT_ALLOW, 'read:salary': EFFECT_ALLOW, history: EFFECT_ALLOW }
