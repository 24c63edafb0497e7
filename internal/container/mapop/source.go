package mapop

import (
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// An Entry names one key of one container. It is the type behind tmds.Entry, and is small enough to
// travel in registers.
type Entry[K, V any] struct {
	in  Locator
	key K
}

// NewEntry returns the Entry for a key of the container that in points to.
func NewEntry[K, V any](in Locator, key K) Entry[K, V] { return Entry[K, V]{in, key} }

// A Locator is a container whose keys can take part in a short transaction with those of others. It must
// be a pointer, which identifies the container, and its type knows those of the keys and values.
type Locator interface {
	// Locate is a direct Load that says where it ended, in p, which has no result of an earlier search. It
	// reports false if it met a writer, or anything else out of the ordinary. *value may then be torn.
	Locate(key, value mem.Ptr, p *Place) bool

	// Source returns all else that entries may need of the container.
	Source() (Source, Types)
}

// A Source is a container's structure, for the entries that a Place is not enough for.
type Source interface {
	Store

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
	// container's root, or node.Constant. If Fits is not 0, the rest of the Write is ready for Describe.
	node.Write

	// Behind, if the key is Found and it is not nil, has the key in place of At, whose version stands for both.
	// The Write is then ready for a replacement in Behind, and with the zero Op its Edit leaves At as it is.
	Behind *node.Cell

	Seen node.Seen // for the container's own use
	next *Part     // in a short transaction of several entries

	Found bool
	Fits  Op // the ops that are a single edit of At, with the key and the value as its operands
}

// Describe completes p's Write for op, which is among p.Fits.
func (p *Place) Describe(op Op, w *Write) {
	p.choose(op)
	if op != Remove {
		p.X, p.Y = w.Key, w.Value
	}
}

// choose is Describe for a Write that has its operands.
func (p *Place) choose(op Op) { p.Edit.Op, p.Delta = uint8(op), op.Delta() }
