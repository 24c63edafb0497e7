package rbtree

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
)

func (t *tree[K, V]) apply(key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	return t.applyIn(engine.Tx{}, key, value, op, cond)
}

func (t *tree[K, V]) applyIn(tx engine.Tx, key K, value V, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool) {
	var at place[K, V]
	engine.Search(tx, func(tx engine.Tx) bool {
		var room [usualDepth]step[K, V]
		p, ok := at.lookUp(tx, t, key, room[:0])
		if !ok {
			return false
		}
		_, old = at.entry()
		todo := mapop.Decide(op, cond, old, at.found)
		switch changed = todo != 0; {
		case !changed:
			return true
		case todo == mapop.Replace:
			at.node.key, at.node.value = key, value
			return linked.Write(tx, at.anchor, 0, p.last().Ref, at.node)
		case todo == mapop.Remove:
			return at.remove(tx, p)
		case at.Generation == nil:
			t.root.Start(tx, at.anchor, func(h *head[K, V]) { h.Init() })
			return false
		default:
			return at.insert(tx, p, key, value)
		}
	})
	return old, at.found, changed
}

// insert hangs a new node in the gap that p ends at.
func (at *place[K, V]) insert(tx engine.Tx, p path[K, V], key K, value V) bool {
	v, parent := new(engine.Var[node[K, V]]), p.last()
	n := node[K, V]{key: key, value: value, red: len(p) > 1}
	if !at.node.red {
		*v.Init() = n
		at.node.child[parent.side] = v
		return linked.Write(tx, at.anchor, +1, parent.Ref, at.node)
	}

	e := editor[K, V]{tx: tx}
	var fresh draft[K, V] // no part of the plan, since nobody else can reach it yet
	fresh.Var, fresh.Copy = v, n
	e.attach(parent, v)
	e.mendRed(p, &fresh)
	*v.Init() = fresh.Copy
	return linked.Commit(tx, at.anchor, +1, &e.plan)
}

// remove deletes the entry that p ends at.
func (at *place[K, V]) remove(tx engine.Tx, p path[K, V]) (ok bool) {
	e := editor[K, V]{tx: tx}
	gone := e.plan.Read(p.last().Ref)
	if gone.Copy.child[left] != nil && gone.Copy.child[right] != nil {
		// The next entry moves up, and its node goes instead. That takes its key out
		// of the range of every node on the way down to it.
		kept, depth := gone.Edit(), len(p)
		p.last().side = right
		if p, ok = follow(tx, p, left); !ok {
			return false
		}
		for i := range p[depth:] {
			gone = e.plan.Read(p[depth+i].Ref)
			gone.Retire()
		}
		kept.key, kept.value = gone.Copy.key, gone.Copy.value
	}
	gone.Retire()
	p = p[:len(p)-1]

	heir := gone.Copy.child[sideOf(gone.Copy.child[left] == nil)]
	e.attach(p.last(), heir)
	if heir != nil { // an only child is red, and its parent black
		paint(e.open(heir), black)
	} else if !gone.Copy.red {
		e.mendBlack(p)
	}
	return linked.Commit(tx, at.anchor, -1, &e.plan)
}

// pop removes the first entry in direction dir. It compares no keys.
func (t *tree[K, V]) pop(dir mapop.Direction) (key K, value V, found bool) {
	var at place[K, V]
	engine.Search(engine.Tx{}, func(tx engine.Tx) (ok bool) {
		at.found = false
		if at.anchor, ok = t.root.Open(tx); !ok || at.Generation == nil {
			return ok
		}
		var room [usualDepth]step[K, V]
		room[0].Ref = linked.Open(tx, &at.Head)
		p, ok := follow(tx, room[:1], sideOf(dir == mapop.Down))
		at.found = len(p) > 1
		return ok && at.keep(tx, p) && (!at.found || at.remove(tx, p))
	})
	key, value = at.entry()
	return key, value, at.found
}
