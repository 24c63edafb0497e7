//go:build explore

package main

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
	"github.com/go-tmds/stm/tmds"
)

// A node is the least container that uses topics and deferred edits: two keys in one cell.
type node struct {
	cell   core.Cell
	values slots
}

type slots [2]int

var oneNode = kind{new: func(*model) subject { return new(node) }, readBack: "get 0; get 1"}

var nodeLayout = func() *core.Layout {
	l := core.NewLayout(reflect.TypeFor[slots]())
	l.Operand = core.LayoutOf(reflect.TypeFor[int]())
	l.Apply = func(payload unsafe.Pointer, e core.Edit, operand unsafe.Pointer) {
		(*slots)(payload)[e.Slot] = *(*int)(operand)
	}
	return l
}()

func (*node) Check() error { return nil }

func (n *node) do(tx tmds.Tx, c call) reply {
	if c.verb == "set" { // with no topic
		core.Run(func(tx core.Tx) { (*slots)(tx.Modify(&n.cell, nodeLayout))[c.key] = c.value })
		return ""
	}
	return replyOf(n.access(core.Tx(tx), c))
}

// access makes a call of get, await or put, and returns the old value.
func (n *node) access(tx core.Tx, c call) (old int) {
	topic := core.Topic(c.key + 1)
	var w core.Witness
	for kept := false; !kept; kept = w.KeepFor(tx, topic) {
		w = tx.Open(&n.cell)
		old = core.Peek(&(*slots)(w.Payload())[c.key])
	}
	switch {
	case c.verb == "await" && old == 0:
		tx.Retry()
	case c.verb != "put":
	case w.Private():
		(*slots)(tx.ModifyFor(&n.cell, nodeLayout, topic))[c.key] = c.value
	case !tx.Direct():
		*(*int)(tx.Defer(w, nodeLayout, core.Edit{Slot: uint16(c.key)}, topic)) = c.value
	default:
		if version := w.Lock(nodeLayout, core.Witness{}, nil, 0); version != 0 {
			n.values[c.key] = c.value
			n.cell.Publish(version, topic)
		} else {
			core.Run(func(tx core.Tx) { old = n.access(tx, c) })
		}
	}
	return old
}
