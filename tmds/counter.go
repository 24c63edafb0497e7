package tmds

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/short"
)

// A Counter is a transactional integer whose additions commute: transactions that only
// add to it do not conflict with each other, as they would on a [Var]. One that loads it
// conflicts with every addition. It wraps around on overflow, as an int does.
//
// The zero Counter is 0. A Counter must not be copied. For packages engine and specstm,
// convert it with (*engine.Counter)(c).
type Counter engine.Counter

// Add adds delta.
func (c *Counter) Add(delta int) { (*short.Counter)(c).Add(delta) }

// Load returns the exact value.
func (c *Counter) Load() int { return (*short.Counter)(c).Load() }

// In returns c as seen inside tx.
func (c *Counter) In(tx Tx) TxCounter {
	engine.Tx(tx).Check()
	return TxCounter{c, engine.Tx(tx)}
}

// A TxCounter is a [Counter] inside a transaction. It is valid until the body returns.
type TxCounter struct {
	c  *Counter
	tx engine.Tx
}

// Add adds delta. It does not read the value.
func (c TxCounter) Add(delta int) { (*engine.Counter)(c.c).Add(c.tx, delta) }

// Load returns the exact value, the transaction's own additions included.
func (c TxCounter) Load() int {
	c.tx.Check()
	return (*engine.Counter)(c.c).Load(c.tx)
}
