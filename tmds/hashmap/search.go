package hashmap

import (
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A place is where a search has ended. At is the head of the key's chain, and Key has its hash.
// If the key was found, it is in the Edit's Slot, of the head or of the bucket Behind it.
type place = mapop.Place

// holderOf returns the bucket in which p's key was found. It still has the key there if p.At is valid afterwards.
func holderOf(tx node.Tx, p *place) node.Ref {
	if p.Behind == nil {
		return p.At
	}
	return tx.Open(p.Behind)
}

// openHead opens the chain of hash h, and returns its segment too. It reports false if the
// slot proved invalid.
func (d *directory) openHead(c *node.Cursor, h uint64) (head node.Ref, seg segment, ok bool) {
	seg, slot := node.Open(c, &d.slots[d.index(h)])
	if !slot.Valid() {
		return head, seg, false
	}
	head = c.Open(seg.headOf(h, d.stride))
	// The head was reachable when it was opened, so any later resize changes it.
	return head, seg, slot.Valid()
}

// find is the search that works in any state; typed.go has faster copies for the usual one. It looks
// for key, copies its value unless value is nil, and keeps the witnesses. The directory is nil if
// the table is empty. If find reports false a witness proved invalid, and the value may be torn.
func (t *table) find(c *node.Cursor, key, value mem.Ptr, p *place) (d *directory, ok bool) {
	d, p.Guard = node.Open(c, &t.root)
	p.Found, p.Behind = false, nil
	if d == nil {
		return nil, c.Keep(p.Guard)
	}
	if !p.Guard.Valid() {
		return nil, false
	}
	h := d.hash(key)
	head, _, ok := d.openHead(c, h)
	if !ok {
		return nil, false
	}
	p.At, p.Key = head, wakeKeyOf(h)

	var box mem.Ptr
	at, chained := head, tagsOf(head.Witness).mayChain(h)
chain:
	for {
		for m := tagsOf(at.Witness).match(h); m != 0; m = m.rest() {
			entry := d.entryIn(at.Witness, m.first())
			equal, valid := d.keys.match(key, d.keyOf(entry), at.Witness)
			if !valid {
				return nil, false
			}
			if equal {
				p.Found, p.Edit = true, editOf(0, m.first(), h)
				box = d.value.Fetch(value, entry)
				break chain
			}
		}
		next := nextOf(at.Witness)
		if !at.Valid() {
			return nil, false
		}
		if !chained || next == nil {
			break
		}
		at, p.Behind = c.Open(next), next
	}
	// The head cannot vouch for at: if the head is a pre-image or a private copy, it is always valid.
	if !at.Valid() || !c.KeepFor(head, p.Key) || !c.Keep(p.Guard) { // a direct read is linearized here
		return nil, false
	}
	d.value.Unbox(value, box)
	return d, true
}

// search calls try until it reports true. Each try begins with a value, which may be nil, that is zero.
func search(types mapop.Types, tx node.Tx, value mem.Ptr, try func(node.Tx) bool) {
	first := true
	node.Search(tx, func(tx node.Tx) bool {
		if !first {
			kinds.Of(types, newKind).value.Zero(value)
		}
		first = false
		return try(tx)
	})
}

// checkHashable is for a search that found the table empty. Even an empty built-in map panics on
// an unhashable key.
func checkHashable(types mapop.Types, key mem.Ptr) { types.(keys).hash(probeSeed, key) }

// Load implements mapop.Store.
func (t *table) Load(types mapop.Types, tx node.Tx, key, value mem.Ptr) bool {
	var p place
	search(types, tx, value, func(tx node.Tx) bool {
		c := tx.Cursor()
		d, ok := t.find(&c, key, value, &p)
		if ok && d == nil {
			checkHashable(types, key)
		}
		return ok
	})
	return p.Found
}

// collect adds to l the entries of the chain that head starts, and keeps head as a witness.
// It reports false if a bucket proved invalid.
func (k *kind) collect(c *node.Cursor, head node.Ref, l *entryList) bool {
	for at := head; ; {
		k.reserve(l, bucketSlots)
		for m := tagsOf(at.Witness).used(); m != 0; m = m.rest() {
			k.entry.Peek(k.item(l, l.len), k.entryIn(at.Witness, m.first()))
			l.len++
		}
		next := nextOf(at.Witness)
		if !at.Valid() {
			return false
		}
		if next == nil {
			return c.KeepFor(head, node.AnyKey)
		}
		at = c.Open(next)
	}
}

// appendChain adds the entries of a chain to l, in a transaction.
func (k *kind) appendChain(tx node.Tx, head *node.Cell, l *entryList) {
	before := l.len
	node.Search(tx, func(tx node.Tx) bool {
		c := tx.Cursor()
		l.len = before
		return k.collect(&c, c.Open(head), l)
	})
}
