package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// CloneTo copies a snapshot of t node by node, and so compares no keys.
func (t *tree) CloneTo(types mapop.Types, dst *tree) {
	dst.custom = t.custom
	c := cloner{kind: t.kindOf(types)}
	var top subtree
	node.Snapshot(func(tx node.Tx) {
		if g := node.Load(tx, &t.root); g != nil {
			top = node.Load(tx, &g.top)
			top.node = c.clone(tx, top.node, top.height)
		}
	})
	if c.entries > 0 {
		node.InitRoot(&dst.root, dst.newGeneration(c.kind, top, c.last, c.entries))
	}
}

// A cloner copies nodes from left to right. Boxes never change, so the copies share them.
type cloner struct {
	*kind
	entries int
	last    *node.Cell
}

func (c *cloner) clone(tx node.Tx, original *node.Cell, level int) *node.Cell {
	f := c.formAt(level)
	cell := node.New(f.layout.Holder)
	n := page{f, cell.Payload()}
	tx.CopyTo(n.payload, original, f.layout)
	if level == 0 {
		c.entries, c.last = c.entries+n.size(), cell
		return cell
	}
	for i := range n.size() {
		n.setChild(i, c.clone(tx, n.child(i), level-1))
	}
	return cell
}
