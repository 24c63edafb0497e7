package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

// CloneTo copies a snapshot of t node by node, and so compares no keys.
func (t *tree) CloneTo(types mapop.Types, dst *tree) {
	dst.custom = t.custom
	c := cloner{kind: t.kindOf(types)}
	var top subtree
	core.RunSnapshot(func(tx core.Tx) {
		if g := core.Load[*generation](tx, cellOf(&t.root)); g != nil {
			top = core.Load[subtree](tx, cellOf(&g.top))
			top.node = c.clone(tx, top.node, top.height)
		}
	})
	if c.entries > 0 {
		core.Run(func(tx core.Tx) { dst.plant(tx, c.kind, top, c.last).count.Add(tx, c.entries) })
	}
}

// A cloner copies nodes from left to right. Boxes never change, so the copies share them.
type cloner struct {
	*kind
	entries int
	last    *core.Cell
}

func (c *cloner) clone(tx core.Tx, original *core.Cell, level int) *core.Cell {
	f := c.formAt(level)
	cell := f.layout.New()
	n := node{f, cell.Payload()}
	for whole := false; !whole; {
		w := tx.Open(original)
		f.layout.Peek(n.payload, w.Payload())
		whole = w.Valid()
	}
	if level == 0 {
		c.entries, c.last = c.entries+n.size(), cell
		return cell
	}
	for i := range n.size() {
		n.setChild(i, c.clone(tx, n.child(i), level-1))
	}
	return cell
}
