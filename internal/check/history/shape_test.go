package history

import "github.com/go-tmds/stm/internal/container/tuning"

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
	mask, order, capacity, odds, chunk, idle := tuning.HashMask, tuning.SegmentOrder, tuning.NodeCapacity, tuning.Promotion, tuning.ChunkBytes, tuning.IdleBytes
	if s != asShipped {
		tuning.SegmentOrder, tuning.NodeCapacity, tuning.ChunkBytes, tuning.IdleBytes = 1, 4, 0, 0
		tuning.Promotion.Short, tuning.Promotion.Long = 3<<30, 3<<30
	}
	if s == constantHashes {
		tuning.HashMask = 0
	}
	return func() {
		tuning.HashMask, tuning.SegmentOrder, tuning.NodeCapacity, tuning.Promotion, tuning.ChunkBytes, tuning.IdleBytes = mask, order, capacity, odds, chunk, idle
	}
}
