package hashmap

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/specstm"
)

// isStray reports whether key is, or contains, a NaN.
func isStray[K comparable](key K) bool { return key != key }

// A change is a write to one chain, planned on a cursor.
type change[K comparable, V any] struct {
	cursor[K, V]
	op     mapop.Op   // one bit
	second link[K, V] // the bucket after the head, if the change writes it
	full   bool       // the head has no free slot
}

// plan works out which buckets op writes, and keeps them as witnesses.
func (c *change[K, V]) plan(tx engine.Tx) bool {
	c.second = link[K, V]{}
	if c.op == mapop.Replace {
		return true
	}
	next := engine.Peek(&c.head.Ptr().next)
	c.full = engine.Peek(&c.head.Ptr().tags).free() == 0
	if ok := c.head.Keep(tx); !ok || next == nil {
		return ok
	}
	second := open(tx, next)
	if c.op == mapop.Remove || engine.Peek(&second.Ptr().tags).free() != 0 {
		c.second = second
	}
	return second.Keep(tx) && c.head.Valid()
}

// A writable has the payloads that a change writes, and nil for those that it does not.
type writable[K comparable, V any] struct {
	head, holder *bucket[K, V]
	second       room[K, V]
}

// claim gets the payloads that c writes from a transaction of either kind.
func (c *change[K, V]) claim(payload func(link[K, V]) *bucket[K, V]) (w writable[K, V]) {
	if c.op != mapop.Replace {
		w.head = payload(c.head)
	}
	if c.second.cell != nil {
		w.second.bucket = payload(c.second)
	} else if c.op == mapop.Insert && c.full {
		w.second = newRoom[K, V]()
	}
	if c.found {
		w.holder = payload(c.holder)
	}
	return w
}

func (c *change[K, V]) perform(w writable[K, V], e entry[K, V]) {
	switch c.op {
	case mapop.Insert:
		w.head.insert(w.second, c.hash, e)
	case mapop.Replace:
		w.holder.entries[c.slot] = e
	case mapop.Remove:
		w.head.remove(w.second.bucket, w.holder, c.slot)
	}
}

// shortTries is how often a direct write may lose before it needs a general
// transaction's defences against starvation.
const shortTries = 4

// updateSlow is applyIn for whatever is out of the ordinary.
func (t *table[K, V]) updateSlow(tx engine.Tx, key K, value V, op mapop.Op, cond func(V) bool) (V, bool, bool) {
	if tx == (engine.Tx{}) {
		return t.updateShort(key, value, op, cond)
	}
	return t.updateGeneral(tx, key, value, op, cond)
}

// updateShort is a short transaction on up to three buckets and the root.
func (t *table[K, V]) updateShort(key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	var direct engine.Tx
	var c change[K, V]
	for range shortTries {
		if !c.find(direct, t, key) {
			continue
		}
		if c.op = mapop.Decide(op, cond, c.entry.value, c.found); c.op == 0 {
			return c.entry.value, c.found, false
		}
		if c.dir.gen == nil || isStray(key) {
			break
		}
		if !c.plan(direct) {
			continue
		}
		var short specstm.Tx
		short.Keep(c.root.Witness())
		short.Add(&c.dir.gen.count, c.op.Delta())
		w := c.claim(func(l link[K, V]) *bucket[K, V] { return specstm.Upgrade(&short, l.View) })
		if short.Commit(func() { c.perform(w, entry[K, V]{value, key}) }) {
			t.maintain(direct, &c.cursor, c.op)
			return c.entry.value, c.found, true
		}
	}
	engine.Run(func(tx engine.Tx) { old, loaded, changed = t.updateGeneral(tx, key, value, op, cond) })
	return old, loaded, changed
}

func (t *table[K, V]) updateGeneral(tx engine.Tx, key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	var c change[K, V]
	for {
		c.search(tx, t, key)
		switch c.op = mapop.Decide(op, cond, c.entry.value, c.found); {
		case c.op == 0:
			return c.entry.value, c.found, false
		case c.dir.gen == nil:
			t.root.Store(tx, newGeneration[K, V](0))
		case !c.found && isStray(key):
			strays := c.dir.gen.strays.Modify(tx)
			*strays = &stray[K, V]{entry[K, V]{value, key}, *strays}
			c.dir.gen.count.Add(tx, 1)
			return old, false, true
		case c.plan(tx):
			c.perform(c.claim(func(l link[K, V]) *bucket[K, V] { return l.cell.Modify(tx) }), entry[K, V]{value, key})
			if c.op != mapop.Replace {
				c.dir.gen.count.Add(tx, c.op.Delta())
				t.maintain(tx, &c.cursor, c.op)
			}
			return c.entry.value, c.found, true
		}
	}
}
