package linked

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// Estimate is that of mapop.Fillable.
func (r *Root) Estimate(tx node.Tx) int {
	g := node.Glance(tx, &r.current)
	if g == nil {
		return 0
	}
	return g.count.Estimate(tx)
}

// Become is that of mapop.Fillable.
func (r *Root) Become(tx node.Tx, built mapop.Fillable) bool {
	from := built.(interface{ root() *Root }).root()
	node.Store(tx, &r.current, node.Load(tx, &from.current))
	return true
}

// root leads from a structure to the Root that it embeds.
func (r *Root) root() *Root { return r }
