//go:build explore

package main

import (
	"reflect"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/internal/protocol/txn"
	"github.com/go-tmds/stm/tmds"
)

// A leaf is the least container that uses wake keys and edits: two keys in one node.
type leaf struct{ node.Var[slots] }

type slots [2]int

var oneNode = kind{new: func(*model) subject { return new(leaf) }, readBack: "get 0; get 1"}

var leafLayout = node.NewLayout(reflect.TypeFor[slots](), reflect.TypeFor[struct{}](), reflect.TypeFor[int](),
	func(payload mem.Ptr, e node.Edit, _, value mem.Ptr) { (*slots)(payload)[e.Slot] = *(*int)(value) })

func (*leaf) Check() error { return nil }

func (n *leaf) do(tx tmds.Tx, c call) reply {
	if c.verb == "set" { // with no wake key
		node.Run(func(tx node.Tx) { (*slots)(tx.Modify(&n.Cell, leafLayout))[c.key] = c.value })
		return ""
	}
	return replyOf(n.access(node.Tx(tx), c))
}

// access makes a call of get, await or put, and returns the old value.
func (n *leaf) access(tx node.Tx, c call) (old int) {
	key := node.WakeKey(c.key + 1)
	node.Search(tx, func(tx node.Tx) bool {
		cursor := tx.Cursor()
		at := cursor.Open(&n.Cell)
		old = mem.Peek(&(*slots)(at.Payload())[c.key])
		if !cursor.KeepFor(at, key) {
			return false
		}
		if c.verb == "await" && old == 0 {
			txn.Tx(tx).Retry()
		}
		w := node.Write{Edit: node.Edit{Slot: uint16(c.key)}, Key: key, Y: mem.Ptr(&c.value)}
		w.At, w.Layout = at, leafLayout
		return c.verb != "put" || tx.Write(&w)
	})
	return old
}
