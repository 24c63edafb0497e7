package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

func (t *tree) Load(types mapop.Types, tx node.Tx, key, value pointer) bool {
	var c cursor
	if c.findDirect(tx, t, key, value) {
		return c.found
	}
	return t.loadSlow(types, tx, key, value)
}

//go:noinline
func (t *tree) loadSlow(types mapop.Types, tx node.Tx, key, value pointer) bool {
	var c cursor
	t.search(types, tx, nil, value, func(tx node.Tx) bool { return c.tryFind(tx, t, key, value, nil) })
	return c.found
}

func (t *tree) Seek(types mapop.Types, tx node.Tx, from mapop.Limit, dir mapop.Direction, key, value pointer) bool {
	var c cursor
	var trail path
	t.search(types, tx, key, value, func(tx node.Tx) bool { return c.trySeek(tx, t, from, dir, key, value, &trail) })
	return c.found
}
