package hashmap

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Estimate implements mapop.Fillable.
func (t *table) Estimate(tx node.Tx) int {
	d := node.Glance(tx, &t.root)
	if d == nil {
		return 0
	}
	return d.gen.count.Estimate(tx)
}

// Blank implements mapop.Fillable.
func (*table) Blank(types mapop.Types, n int) mapop.Fillable {
	blank := new(table)
	blank.root.Value = newDirectory(newGeneration(types, 0), orderFor(min(n, maxReserve), reserveLoad))
	return blank
}

// Become implements mapop.Fillable. It declines if t has strays, which an iteration that is under way
// could not look up in the new generation.
func (t *table) Become(tx node.Tx, built mapop.Fillable) bool {
	if d := t.directory(tx); d != nil && node.Load(tx, &d.gen.strays) != nil {
		return false
	}
	node.Store(tx, &t.root, built.(*table).directory(tx))
	return true
}
