server:
  grpcListenAddr: ':3593'
  httpListenAddr: '127.0.0.1:3592'
  apiExplorerEnabled: false
  adminAPI:
    enabled: true
    adminCredentials:
      username: varve
      passwordHash: ${CERBOS_PASSWORD_HASH}
storage:
  driver: sqlite3
  sqlite3:
    dsn: 'file:/store/policies.db?_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(OFF)&_pragma=busy_timeout(10000)'
telemetry:
  disabled: true
