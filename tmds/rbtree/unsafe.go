package rbtree

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// peekRank reads the 64 bits at an offset that aim has returned: those of a node's word,
// or of its key if that is a 64-bit integer.
func peekRank(w core.Witness, offset uintptr) uint64 {
	return core.Peek((*uint64)(unsafe.Add(w.Payload(), offset)))
}
