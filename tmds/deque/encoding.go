package deque

import (
	"fmt"
	"reflect"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/codec"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// MarshalJSON encodes one consistent state of d, front first, as encoding/json
// would a []T. An empty deque is an empty slice, not a nil one. It needs a pointer: pass
// json.Marshal the address of a struct that holds a Deque by value.
func (d *Deque[T]) MarshalJSON() ([]byte, error) {
	return codec.MarshalJSON((*dequeCodec[T])(d), nil)
}

// UnmarshalJSON decodes data as encoding/json would into a new []T, and replaces the
// elements of d with those, all at once; null empties it. More elements than a
// bounded deque holds are an error, and an error changes nothing.
func (d *Deque[T]) UnmarshalJSON(data []byte) error {
	return codec.UnmarshalJSON((*dequeCodec[T])(d), nil, data)
}

// MarshalYAML returns one consistent state of d as a []T, for a YAML encoder. It needs a pointer:
// declare a field of type *Deque.
func (d *Deque[T]) MarshalYAML() (any, error) { return codec.MarshalYAML((*dequeCodec[T])(d), nil) }

// UnmarshalYAML is [Deque.UnmarshalJSON] for a YAML decoder.
func (d *Deque[T]) UnmarshalYAML(unmarshal func(any) error) error {
	return codec.UnmarshalYAML((*dequeCodec[T])(d), nil, unmarshal)
}

// Format makes package fmt print one consistent state of d as it would a []T.
func (d *Deque[T]) Format(f fmt.State, verb rune) { codec.Format((*dequeCodec[T])(d), nil, f, verb) }

// String returns what fmt prints for %v.
func (d *Deque[T]) String() string { return codec.String((*dequeCodec[T])(d), nil) }

// IsZero reports whether d is empty, for the omitzero option of encoding/json.
func (d *Deque[T]) IsZero() bool { return d.Len() == 0 }

// MarshalJSON is [Deque.MarshalJSON] within the transaction.
func (t TxDeque[T]) MarshalJSON() ([]byte, error) {
	return codec.MarshalJSON((*dequeCodec[T])(t.d), &t.tx)
}

// UnmarshalJSON is [Deque.UnmarshalJSON] within the transaction. Pass json.Unmarshal the address of the view.
func (t TxDeque[T]) UnmarshalJSON(data []byte) error {
	return codec.UnmarshalJSON((*dequeCodec[T])(t.d), &t.tx, data)
}

// MarshalYAML is [Deque.MarshalYAML] within the transaction.
func (t TxDeque[T]) MarshalYAML() (any, error) {
	return codec.MarshalYAML((*dequeCodec[T])(t.d), &t.tx)
}

// UnmarshalYAML is [Deque.UnmarshalYAML] within the transaction.
func (t TxDeque[T]) UnmarshalYAML(unmarshal func(any) error) error {
	return codec.UnmarshalYAML((*dequeCodec[T])(t.d), &t.tx, unmarshal)
}

// Format is [Deque.Format] within the transaction.
func (t TxDeque[T]) Format(f fmt.State, verb rune) {
	codec.Format((*dequeCodec[T])(t.d), &t.tx, f, verb)
}

// String is [Deque.String] within the transaction.
func (t TxDeque[T]) String() string { return codec.String((*dequeCodec[T])(t.d), &t.tx) }

// IsZero is [Deque.IsZero] within the transaction.
func (t TxDeque[T]) IsZero() bool { return t.Len() == 0 }

// A dequeCodec is a Deque as a codec.Container.
type dequeCodec[T any] Deque[T]

func (*dequeCodec[T]) Shape() (kind codec.Kind, keys, values any) {
	return codec.Sequence, nil, []T(nil)
}

func (c *dequeCodec[T]) Read(tx engine.Tx) (keys, values any) {
	var elems []T
	add := func(v T) bool {
		elems = append(elems, v)
		return true
	}
	if d := (*Deque[T])(c); tx == (engine.Tx{}) {
		d.All()(add)
	} else {
		TxDeque[T]{d, tx}.All()(add)
	}
	return nil, elems
}

func (c *dequeCodec[T]) Build(values any) (any, error) { return c.state.build(reflect.ValueOf(values)) }

func (c *dequeCodec[T]) Write(tx engine.Tx, _, built any) error {
	return c.state.become(node.Tx(tx), built.(*ring))
}

// build returns a ring for d that has the elements of a []T, or nil if there are none.
func (d *state) build(elems reflect.Value) (*ring, error) {
	n := elems.Len()
	if d.limit != 0 && n > d.limit {
		return nil, fmt.Errorf("tmds: cannot unmarshal %d elements into a deque bounded at %d; give it a larger bound", n, d.limit)
	}
	if n == 0 {
		return nil, nil
	}
	k, first := kindOf(elems.Type().Elem(), d.limit), elems.UnsafePointer()
	var chunks []*node.Cell
	for from := 0; from < n; from += k.width {
		h := header{number: int64(len(chunks)), first: int64(from), flags: isLive}
		chunk := k.newChunk(h, back, k.nth(first, from))
		for i := from + 1; i < min(from+k.width, n); i++ {
			k.apply(chunk.Payload(), edit(opPush, back), nil, k.nth(first, i))
		}
		chunks = append(chunks, chunk)
	}
	return newRing(k, d.limit, chunks...), nil
}

// become makes tx replace d's elements by those of r, which came from build.
func (d *state) become(tx node.Tx, r *ring) error {
	if r != nil && node.Load(tx, &d.root).closed {
		return ErrClosed
	}
	d.clear(tx)
	if r != nil {
		node.Store(tx, &d.root, root{ring: r})
		tx.ServeAfter(&d.takers)
	}
	return nil
}
