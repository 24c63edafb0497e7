package mapop

import (
	"errors"

	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Source is a container whose keys can take part in a short transaction with those of others.
// It must be a pointer, which identifies the container.
type Source interface {
	Store

	// Locate is a direct Load that says where it ended. It reports false if it met a writer, or
	// anything else out of the ordinary, and may then have left a torn value in *value.
	Locate(t Types, key, value mem.Ptr, p *Place) bool

	// Edit is for writes that p's own does not serve. It adds w, whose Op has been decided, to b, and then
	// returns the result of b.Commit. It keeps p.At and whatever else the change depends on, but for
	// p.Guard. If the change does not fit a short transaction, it reports false.
	Edit(p *Place, w *Write, b *node.Batch) bool

	// SameKey reports whether the container takes two keys for one.
	SameKey(t Types, a, b mem.Ptr) bool
}

// A Place is where a search for a key has ended.
type Place struct {
	// At is the node that has the key, or would have to change for the key to appear. Guard is the
	// container's root, if it has one. If Fits is not 0, the rest of the Write is ready for Describe.
	node.Write

	Found bool
	Fits  Op // the ops that are a single edit of At, with the key and the value as its operands

	// Holder is the node that has the key. If Behind is set, that is not At, whose version stands for
	// both. The Write is then ready for a replacement in Holder, and the zero Edit leaves At as it is.
	Holder node.Ref
	Behind bool

	// These are for the container's own use.
	Slot int
	Seen node.Seen
}

// Describe completes p's Write for op, which is among p.Fits.
func (p *Place) Describe(op Op, w *Write) {
	p.Edit.Op, p.Delta = uint8(op), op.Delta()
	if op != Remove {
		p.X, p.Y = w.Key, w.Value
	}
}

// An Entry names one key of one container. It is the type behind tmds.Entry.
type Entry[K, V any] struct {
	source Source
	types  Types
	key    K
}

// NewEntry returns the Entry for a key of s, whose keys and values t describes.
func NewEntry[K, V any](s Source, t Types, key K) Entry[K, V] { return Entry[K, V]{s, t, key} }

// Variables are the typed half of an Access, on the stack of tmds.Compute2 or its kin.
type Variables[V any] struct {
	Old, New, spare V
	Presence
}

// Presence says whether an entry was found with the value Old, and is to be kept with the value New.
type Presence struct{ Found, Keep bool }

// An Access is one entry's part in a short transaction. [Bind] sets it up, and makes the first search.
type Access struct {
	source     Source
	write      Write // with no Op while the entry is only read
	old, spare mem.Ptr
	presence   *Presence
	located    bool // the last search filled in place, Old and Found
	place      Place
	behind     node.Write // of place.Holder
}

// ErrSameEntry is tmds.ErrSameEntry.
var ErrSameEntry = errors.New("tmds: two entries of one Compute name the same key of the same container")

// LoadAll reads the entries at one moment.
func LoadAll(entries []Access) {
	if !consistent(entries) {
		read(entries)
	}
}

// ComputeAll reads the entries at one moment and runs call, which leaves its results in their
// Variables. Unless call fails, it writes those if the entries are still the same, and otherwise
// starts again.
//
// All that is one short transaction if it can be. If a change does not fit one, or a node has changed
// meanwhile, a general transaction compares the entries themselves. So a write to a neighbour, even
// by the callback, does not make the callback run again.
func ComputeAll(entries []Access, call func() error) error {
	for i := range entries {
		a := &entries[i]
		for j := range i {
			if b := &entries[j]; sameSource(a.source, b.source) && a.source.SameKey(a.write.Types, a.write.Key, b.write.Key) {
				return ErrSameEntry
			}
		}
	}
	located := consistent(entries) || read(entries)
	err := call()
	if !node.Reruns() && (err != nil || located && commitSimple(entries)) {
		return err
	}
	return computeSlowly(entries, located, call, err)
}

// computeSlowly goes on from a first call, which returned err.
func computeSlowly(entries []Access, located bool, call func() error, err error) error {
	learnLayouts(entries)
	node.Compute(
		func(tx node.Tx) (done bool) {
			// With nothing to write, the call took effect when it read.
			if err != nil || !decide(entries) || located && tx.Direct() && commitJoint(entries) {
				return true
			}
			node.Within(tx, func(tx node.Tx) { done = commitGeneral(tx, entries) })
			return done
		},
		func(tx node.Tx) {
			for i := range entries {
				entries[i].load(tx, nil)
			}
		},
		func() {
			located = read(entries)
			err = call()
		})
	return err
}

// learnLayouts sets the layouts of the entries' values, which the usual case does without.
func learnLayouts(entries []Access) {
	for i := range entries {
		if w := &entries[i].write; w.layout == nil {
			w.layout = layoutOf(w.Types)
		}
	}
}

// load looks a's key up in tx, and leaves its value, or zero, in *value unless that is nil.
func (a *Access) load(tx node.Tx, value mem.Ptr) bool {
	if value != nil {
		a.write.layout.Clear(value)
	}
	return a.source.Load(a.write.Types, tx, a.write.Key, value)
}

// read fills in Old and Found, in any state. It reports whether the places are filled in too.
func read(entries []Access) (located bool) {
	learnLayouts(entries)
	located = node.Repeat(func() bool {
		for i := range entries {
			entries[i].write.layout.Clear(entries[i].old)
		}
		return locate(entries)
	})
	if located {
		return true
	}
	node.Run(func(tx node.Tx) {
		for i := range entries {
			a := &entries[i]
			a.presence.Found = a.load(tx, a.old)
		}
	})
	return false
}

// locate is read as a short transaction, given that Old is zero.
func locate(entries []Access) bool {
	for i := range entries {
		a := &entries[i]
		a.place.Fits, a.place.Behind, a.place.X, a.place.Y = 0, false, nil, nil
		a.located = a.source.Locate(a.write.Types, a.write.Key, a.old, hidden(&a.place))
		a.presence.Found = a.place.Found
	}
	return consistent(entries)
}

// consistent reports whether the entries, which have been searched for in order, were found in one state.
// If each witness is valid from its search until after the last search, all were current at once.
func consistent(entries []Access) bool {
	last := len(entries) - 1 // whose search has validated its own
	for i := range entries[:last] {
		a := &entries[i]
		if p := &a.place; !a.located || !p.At.Valid() || p.Guard.Cell() != nil && !p.Guard.Valid() {
			return false
		}
	}
	return entries[last].located
}

// decide returns the op that the callback's results call for. values describes a's.
func (a *Access) decide(values *mem.Type) Op {
	switch found, keep := a.presence.Found, a.presence.Keep; {
	case found && !keep:
		return Remove
	case !found && keep:
		return Insert
	case found && !values.Same(a.old, a.write.Value):
		return Replace
	default:
		return 0
	}
}

// decide sets the Op of each entry, and reports whether any is to be written.
func decide(entries []Access) (writes bool) {
	for i := range entries {
		a := &entries[i]
		a.write.Op = a.decide(&a.write.layout.Type)
		writes = writes || a.write.Op != 0
	}
	return writes
}

// commitSimple is the usual commit, in which each change is a single edit, and no two share a node.
func commitSimple(entries []Access) bool {
	var writes, reads *node.Write
	for i := range entries {
		a := &entries[i]
		p := hidden(&a.place)
		if p.Fits == 0 && !p.Behind {
			return false
		}
		switch op := a.decide(&p.Layout.Y); {
		case op&p.Fits != 0:
			p.Describe(op, &a.write)
			writes = p.Before(writes)
		case op == Replace && p.Behind:
			p.Describe(op, &a.write)
			a.behind = p.Write
			a.behind.At = p.Holder
			p.Edit = node.Edit{}
			writes = hidden(&a.behind).Before(p.Before(writes))
		case op == 0:
			reads = p.Before(reads)
		default:
			return false
		}
	}
	// With nothing to write, the call took effect when it read.
	return writes == nil || node.WriteAll(writes, reads)
}

// commitJoint is the short transaction for changes of several nodes each, or of one node together.
func commitJoint(entries []Access) bool {
	var local joint
	local.rest = entries
	j := hidden(&local)
	j.batch.Rest = j
	return j.Commit()
}

// A joint is the short transaction of several entries.
//
// An edit's operands live on the stack of the container that plans it. So each container ends by
// calling the batch's Commit, which goes on to the next entry, and the commit is made with all their
// frames alive.
type joint struct {
	rest  []Access // that have yet to be added
	ops   Op       // of those that have been
	batch node.Batch
}

// Commit adds the rest of the entries, and then commits.
func (j *joint) Commit() bool {
	for len(j.rest) != 0 {
		a := &j.rest[0]
		j.rest = j.rest[1:]
		p := &a.place
		if p.Guard.Cell() != nil && !j.batch.Keep(p.Guard, node.AnyKey) {
			return false
		}
		if a.write.Op != 0 {
			j.ops |= a.write.Op
			return a.source.Edit(p, &a.write, &j.batch)
		}
		if !j.batch.Keep(p.At.Witness, node.AnyKey) {
			return false
		}
	}
	// Replacements move nothing, so they can share a node. Other changes were planned apart.
	return (j.ops == Replace || j.batch.Independent()) && j.batch.CommitAll()
}

// commitGeneral writes the entries in tx, if they have the values that were read.
func commitGeneral(tx node.Tx, entries []Access) bool {
	for i := range entries {
		a := &entries[i]
		found := a.load(tx, a.spare)
		if found != a.presence.Found || found && !a.write.layout.Same(a.old, a.spare) {
			return false
		}
	}
	for i := range entries {
		if a := &entries[i]; a.write.Op != 0 {
			a.source.Apply(tx, hidden(&a.write))
		}
	}
	return true
}
