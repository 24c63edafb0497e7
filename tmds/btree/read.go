package btree

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/core"
)

func (t *tree) Load(types mapop.Types, tx core.Tx, key, value pointer) bool {
	var c cursor
	if c.glide(t, tx, key, value) {
		return c.found
	}
	return t.loadSlow(types, tx, key, value)
}

//go:noinline
func (t *tree) loadSlow(types mapop.Types, tx core.Tx, key, value pointer) bool {
	var c cursor
	c.find(types, tx, t, key, value, nil)
	return c.found
}

func (t *tree) Seek(types mapop.Types, tx core.Tx, from mapop.Limit, dir mapop.Direction, key, value pointer) bool {
	var c cursor
	var trail path
	c.seek(types, tx, t, from, dir, key, value, &trail)
	return c.found
}
