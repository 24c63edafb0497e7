package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Estimate implements mapop.Fillable.
func (t *tree) Estimate(tx node.Tx) int {
	g := node.Glance(tx, &t.root)
	if g == nil {
		return 0
	}
	return g.count.Estimate(tx)
}

// Blank implements mapop.Fillable.
func (t *tree) Blank(mapop.Types, int) mapop.Fillable { return &tree{custom: t.custom} }

// Become implements mapop.Fillable.
func (t *tree) Become(tx node.Tx, built mapop.Fillable) bool {
	node.Store(tx, &t.root, node.Load(tx, &built.(*tree).root))
	return true
}
