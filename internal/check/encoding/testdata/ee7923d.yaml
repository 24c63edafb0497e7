hashmap:
    "": null
    '"\': '},{'
    <&>: 1e+21
    list:
        - 0.5
        - 'é '
        - null
        - - true
        - "10"
    map:
        k: -2.5
btree:
    "": null
    '"\': '},{'
    <&>: 1e+21
    list:
        - 0.5
        - 'é '
        - null
        - - true
        - "10"
    map:
        k: -2.5
nokeys: {}
skiplist:
    "": null
    '"\': '},{'
    <&>: 1e+21
    list:
        - 0.5
        - 'é '
        - null
        - - true
        - "10"
    map:
        k: -2.5
rbtree:
    "": null
    '"\': '},{'
    <&>: 1e+21
    list:
        - 0.5
        - 'é '
        - null
        - - true
        - "10"
    map:
        k: -2.5
hashedrecords:
    k2:
        name: a<b
        note:
            s: note
            valid: true
        shy:
            "n": 1
        bytes:
            - 120
            - 121
            - 122
        when: 2001-09-09T01:46:40.000000005Z
        next:
            name: next
            note:
                s: ""
                valid: false
            shy:
                "n": 0
            bytes: []
            when: 0001-01-01T00:00:00Z
            next: null
            extra: null
        extra: 1.5
    k10:
        name: ""
        note:
            s: ""
            valid: false
        shy:
            "n": 0
        bytes: []
        when: 0001-01-01T00:00:00Z
        next: null
        extra: null
sortedrecords:
    k2:
        name: a<b
        note:
            s: note
            valid: true
        shy:
            "n": 1
        bytes:
            - 120
            - 121
            - 122
        when: 2001-09-09T01:46:40.000000005Z
        next:
            name: next
            note:
                s: ""
                valid: false
            shy:
                "n": 0
            bytes: []
            when: 0001-01-01T00:00:00Z
            next: null
            extra: null
        extra: 1.5
    k10:
        name: ""
        note:
            s: ""
            valid: false
        shy:
            "n": 0
        bytes: []
        when: 0001-01-01T00:00:00Z
        next: null
        extra: null
deque:
    - 0.5
    - 'é '
    - null
    - - true
    - "10"
noelems: []
bytes:
    - 0
    - 1
    - 255
record:
    name: a<b
    note:
        s: note
        valid: true
    shy:
        "n": 1
    bytes:
        - 120
        - 121
        - 122
    when: 2001-09-09T01:46:40.000000005Z
    next:
        name: next
        note:
            s: ""
            valid: false
        shy:
            "n": 0
        bytes: []
        when: 0001-01-01T00:00:00Z
        next: null
        extra: null
    extra: 1.5
nil: null
list:
    id: 1
    next:
        id: 2
        next: null
        prev: null
    prev: null
table:
    - name: ""
      note:
        s: ""
        valid: false
      shy:
        "n": 0
      bytes: []
      when: 0001-01-01T00:00:00Z
      next: null
      extra: null
    - name: a<b
      note:
        s: note
        valid: true
      shy:
        "n": 1
      bytes:
        - 120
        - 121
        - 122
      when: 2001-09-09T01:46:40.000000005Z
      next:
        name: next
        note:
            s: ""
            valid: false
        shy:
            "n": 0
        bytes: []
        when: 0001-01-01T00:00:00Z
        next: null
        extra: null
      extra: 1.5
    - name: "null"
      note:
        s: ""
        valid: false
      shy:
        "n": 2
      bytes:
        - 0
      when: 1970-01-01T00:00:00Z
      next: null
      extra: |-
        two
        lines
norows: []
counter: -2147483648
zero: 0
