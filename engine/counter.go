package engine

import (
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Counter is a transactional integer, such as a container's length, whose
// additions do not conflict with each other. It spreads over several cache lines
// only once writers collide.
//
// The zero Counter is 0. A Counter must not be copied.
type Counter short.Counter

// Init is [Var.Init] for a Counter that is part of a new node.
func (c *Counter) Init() { (*short.Counter)(c).Init(0) }

// Add adds delta at commit. It does not read c.
func (c *Counter) Add(tx Tx, delta int) { txn.Tx(tx).Add((*short.Counter)(c), delta) }

// Load returns the exact value as tx sees it. A transaction that calls it
// conflicts with every addition.
func (c *Counter) Load(tx Tx) int { return txn.Tx(tx).Sum((*short.Counter)(c)) }
