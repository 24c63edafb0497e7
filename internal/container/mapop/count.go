package mapop

import (
	"math"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// shortCount is how far a direct count goes in a transaction. A longer one would keep losing to
// writers and then hold them back, so it starts again in a snapshot, which costs more to open.
const shortCount = 256

// CountBetween is the maps' method of that name.
func CountBetween(s Ordered, t Types, tx node.Tx, lo, hi mem.Ptr) (n int) {
	if !tx.Direct() {
		tx.Check() // an empty range may be counted without a look at the map
		return s.CountBetween(t, tx, lo, hi, math.MaxInt)
	}
	node.Run(func(tx node.Tx) { n = s.CountBetween(t, tx, lo, hi, shortCount) })
	if n >= shortCount {
		node.Snapshot(func(tx node.Tx) { n = s.CountBetween(t, tx, lo, hi, math.MaxInt) })
	}
	return n
}

// CountEach does Ordered.CountBetween key by key. start and next are as for RemoveEach.
func CountEach(t Types, tx node.Tx, lo, hi mem.Ptr, limit int, start func(Scan), next func() bool) (n int) {
	key, _ := t.Reflect()
	start(Scan{Types: t, Tx: tx, From: lo, To: hi, Spare: mem.New(key)})
	for n < limit && next() {
		n++
	}
	return n
}
