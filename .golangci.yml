version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - intrange
    - misspell
    - nolintlint
    - revive
    - unconvert
  settings:
    depguard:
      rules:
        # The layers of docs/architecture.md point down.
        base:
          list-mode: lax
          files: ["**/internal/protocol/mem/*.go", "**/internal/protocol/diag/*.go", "**/internal/protocol/park/*.go", "**/internal/protocol/clock/*.go", "!$test"]
          allow:
            - github.com/go-tmds/stm/internal/protocol/mem
          deny:
            - {pkg: github.com/go-tmds/stm, desc: layers point down}
        cell:
          list-mode: lax
          files: ["**/internal/protocol/cell/*.go", "!$test"]
          allow:
            - github.com/go-tmds/stm/internal/protocol/mem
            - github.com/go-tmds/stm/internal/protocol/diag
            - github.com/go-tmds/stm/internal/protocol/park
          deny:
            - {pkg: github.com/go-tmds/stm, desc: layers point down}
        snapshot-and-contention:
          list-mode: lax
          files: ["**/internal/protocol/snapshot/*.go", "**/internal/protocol/contention/*.go", "!$test"]
          allow:
            - github.com/go-tmds/stm/internal/protocol/mem
            - github.com/go-tmds/stm/internal/protocol/diag
            - github.com/go-tmds/stm/internal/protocol/park
            - github.com/go-tmds/stm/internal/protocol/cell
          deny:
            - {pkg: github.com/go-tmds/stm, desc: layers point down}
        short:
          list-mode: lax
          files: ["**/internal/protocol/short/*.go", "!$test"]
          allow:
            - github.com/go-tmds/stm/internal/protocol/mem
            - github.com/go-tmds/stm/internal/protocol/diag
            - github.com/go-tmds/stm/internal/protocol/park
            - github.com/go-tmds/stm/internal/protocol/cell
            - github.com/go-tmds/stm/internal/protocol/clock
            - github.com/go-tmds/stm/internal/protocol/snapshot
            - github.com/go-tmds/stm/internal/protocol/contention
          deny:
            - {pkg: github.com/go-tmds/stm, desc: layers point down}
        txn:
          list-mode: lax
          files: ["**/internal/protocol/txn/*.go", "!$test"]
          deny:
            - {pkg: github.com/go-tmds/stm/internal/protocol/node, desc: layers point down}
            - {pkg: github.com/go-tmds/stm/internal/container, desc: layers point down}
            - {pkg: github.com/go-tmds/stm/tmds, desc: layers point down}
            - {pkg: github.com/go-tmds/stm/engine, desc: layers point down}
            - {pkg: github.com/go-tmds/stm/specstm, desc: layers point down}
        node:
          list-mode: lax
          files: ["**/internal/protocol/node/*.go", "!$test"]
          deny:
            - {pkg: github.com/go-tmds/stm/internal/container, desc: layers point down}
            - {pkg: github.com/go-tmds/stm/tmds, desc: layers point down}
            - {pkg: github.com/go-tmds/stm/engine, desc: layers point down}
            - {pkg: github.com/go-tmds/stm/specstm, desc: layers point down}
        containers:
          list-mode: lax
          files: ["**/internal/container/**", "**/tmds/hashmap/*.go", "**/tmds/btree/*.go", "**/tmds/skiplist/*.go", "**/tmds/rbtree/*.go", "**/tmds/deque/*.go", "**/tmds/table/*.go", "!$test"]
          allow:
            - github.com/go-tmds/stm/internal/protocol/node
            - github.com/go-tmds/stm/internal/protocol/mem
          deny:
            - {pkg: github.com/go-tmds/stm/internal/protocol, desc: a container sees only package node}
        unsafe:
          list-mode: lax
          files:
            - "**/internal/protocol/**"
            - "**/internal/container/**"
            - "**/tmds/**"
            - "**/engine/*.go"
            - "**/specstm/*.go"
            - "!$test"
            - "!**/protocol/mem/*.go"
            - "!**/unsafe.go"
            - "!**/typed.go"
            - "!**/order/call.go"
            - "!**/table/key.go"
          deny:
            - {pkg: unsafe, desc: keep it in the package's unsafe.go and say why it is valid}
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Inside the library a nil context is one that never ends, and spares a call in each attempt.
      - path: ^(internal/protocol|tmds/atomically\.go)
        text: SA1012
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
