package btree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
)

// loadIn also serves direct calls, with the zero Tx.
func (t *tree[K, V]) loadIn(tx engine.Tx, key K) (V, bool) {
	var c cursor[K, V]
	c.find(tx, t, key)
	return c.entry.value, c.found
}

func (t *tree[K, V]) seek(tx engine.Tx, from mapop.Bound[K], dir mapop.Direction) (K, V, bool) {
	var c cursor[K, V]
	c.seek(tx, t, from, dir)
	return c.entry.key, c.entry.value, c.found
}
