package history

import (
	"testing"
	_ "unsafe" // for go:linkname

	"github.com/stretchr/testify/assert"
)

// The containers keep these variables for their own tests, and export none of them.

//go:linkname hashMask github.com/go-tmds/stm/tmds/hashmap.hashMask
var hashMask uint64

//go:linkname maxOrder github.com/go-tmds/stm/tmds/hashmap.maxOrder
var maxOrder uint8

//go:linkname nodeCapacity github.com/go-tmds/stm/tmds/btree.nodeCapacity
var nodeCapacity int

//go:linkname promotion github.com/go-tmds/stm/tmds/skiplist.promotion
var promotion struct{ short, long uint32 }

//go:linkname chunkBytes github.com/go-tmds/stm/tmds/deque.chunkBytes
var chunkBytes int

//go:linkname idleBytes github.com/go-tmds/stm/tmds/deque.idleBytes
var idleBytes int

// A shape is the sizes of the containers' nodes.
type shape int

const (
	asShipped shape = iota
	tinyNodes
	constantHashes // and tiny nodes
)

func (s shape) String() string { return [...]string{"as shipped", "tiny nodes", "constant hashes"}[s] }

// use gives the containers that shape until restore is called.
func (s shape) use() (restore func()) {
	mask, order, capacity, odds, chunk, idle := hashMask, maxOrder, nodeCapacity, promotion, chunkBytes, idleBytes
	if s != asShipped {
		maxOrder, nodeCapacity, chunkBytes, idleBytes = 1, 4, 0, 0
		promotion.short, promotion.long = 3<<30, 3<<30
	}
	if s == constantHashes {
		hashMask = 0
	}
	return func() {
		hashMask, maxOrder, nodeCapacity, promotion, chunkBytes, idleBytes = mask, order, capacity, odds, chunk, idle
	}
}

// A linkname whose target has been renamed still links, to a zero variable of its own.
func TestShapesReachTheContainers(t *testing.T) {
	for i, v := range []any{hashMask, maxOrder, nodeCapacity, promotion, chunkBytes, idleBytes} {
		assert.NotZero(t, v, "linkname %d in this file names nothing", i+1)
	}
}
