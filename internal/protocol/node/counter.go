package node

import (
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Counter is a container's length. Additions to it do not conflict with each other.
type Counter short.Counter

// Init sets a new Counter, which other goroutines will reach only through a later write, to n.
func (c *Counter) Init(n int) { (*short.Counter)(c).Init(n) }

// Add makes tx, which is running, add delta.
func (c *Counter) Add(tx Tx, delta int) { txn.Tx(tx).Add((*short.Counter)(c), delta) }

// Load returns the exact value as tx sees it.
func (c *Counter) Load(tx Tx) int { return txn.Tx(tx).Sum((*short.Counter)(c)) }

// Estimate returns about the present value plus tx's own additions, and keeps no witness.
func (c *Counter) Estimate(tx Tx) int { return txn.Tx(tx).Estimate((*short.Counter)(c)) }

// Advance is Tx.Advance for an ordered container of which c is the length.
func (c *Counter) Advance(tx Tx, steps int) { txn.Tx(tx).Advance((*txn.Length)(c), steps) }

// A Source is a container that a body may scan or drain while a producer extends it. It must be a pointer.
type Source = txn.Source

// Advance notes that tx has gone this many entries further through source, so that it can tell
// when it is chasing a producer.
func (tx Tx) Advance(source Source, steps int) { txn.Tx(tx).Advance(source, steps) }
