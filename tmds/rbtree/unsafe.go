package rbtree

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// peekRank reads the 64 bits at an offset that aim has returned: those of a node's word,
// or of its key if that is a 64-bit integer.
func peekRank(w node.Witness, offset uintptr) uint64 {
	return mem.Peek((*uint64)(unsafe.Add(w.Payload(), offset)))
}
