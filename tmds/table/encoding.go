package table

import (
	"fmt"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/codec"
)

// MarshalJSON encodes one consistent state of t as encoding/json would a []R. The rows are
// in the order of their primary keys if those have a natural order.
func (t *Table[K, R]) MarshalJSON() ([]byte, error) {
	return codec.MarshalJSON((*tableCodec[K, R])(t), nil)
}

// UnmarshalJSON decodes data as encoding/json would into a new []R, and replaces the rows
// of t with those, all at once; null empties it. t must come from [New].
//
// Two rows with one key, primary or in a unique index, give a *[DuplicateError].
// A nil pointer for a row is an error too. An error changes nothing.
func (t *Table[K, R]) UnmarshalJSON(data []byte) error {
	return codec.UnmarshalJSON((*tableCodec[K, R])(t), nil, data)
}

// MarshalYAML returns one consistent state of t as a []R, for a YAML encoder.
func (t *Table[K, R]) MarshalYAML() (any, error) {
	return codec.MarshalYAML((*tableCodec[K, R])(t), nil)
}

// UnmarshalYAML is [Table.UnmarshalJSON] for a YAML decoder.
func (t *Table[K, R]) UnmarshalYAML(unmarshal func(any) error) error {
	return codec.UnmarshalYAML((*tableCodec[K, R])(t), nil, unmarshal)
}

// Format makes package fmt print one consistent state of t as it would a []R.
func (t *Table[K, R]) Format(f fmt.State, verb rune) {
	codec.Format((*tableCodec[K, R])(t), nil, f, verb)
}

// String returns what fmt prints for %v.
func (t *Table[K, R]) String() string { return codec.String((*tableCodec[K, R])(t), nil) }

// IsZero reports whether t is empty, for the omitzero option of encoding/json.
func (t *Table[K, R]) IsZero() bool { return t.store.contents == nil || t.store.len(direct) == 0 }

// MarshalJSON is [Table.MarshalJSON] within the transaction.
func (v TxTable[K, R]) MarshalJSON() ([]byte, error) {
	return codec.MarshalJSON((*tableCodec[K, R])(v.t), &v.tx)
}

// UnmarshalJSON is [Table.UnmarshalJSON] within the transaction. Pass json.Unmarshal the address of the view.
func (v TxTable[K, R]) UnmarshalJSON(data []byte) error {
	return codec.UnmarshalJSON((*tableCodec[K, R])(v.t), &v.tx, data)
}

// MarshalYAML is [Table.MarshalYAML] within the transaction.
func (v TxTable[K, R]) MarshalYAML() (any, error) {
	return codec.MarshalYAML((*tableCodec[K, R])(v.t), &v.tx)
}

// UnmarshalYAML is [Table.UnmarshalYAML] within the transaction.
func (v TxTable[K, R]) UnmarshalYAML(unmarshal func(any) error) error {
	return codec.UnmarshalYAML((*tableCodec[K, R])(v.t), &v.tx, unmarshal)
}

// Format is [Table.Format] within the transaction.
func (v TxTable[K, R]) Format(f fmt.State, verb rune) {
	codec.Format((*tableCodec[K, R])(v.t), &v.tx, f, verb)
}

// String is [Table.String] within the transaction.
func (v TxTable[K, R]) String() string { return codec.String((*tableCodec[K, R])(v.t), &v.tx) }

// IsZero is [Table.IsZero] within the transaction.
func (v TxTable[K, R]) IsZero() bool { return v.t.store.len(v.tx) == 0 }

// A tableCodec is a Table as a codec.Container.
type tableCodec[K comparable, R any] Table[K, R]

func (*tableCodec[K, R]) Shape() (kind codec.Kind, keys, values any) {
	return codec.Sequence, nil, []R(nil)
}

func (c *tableCodec[K, R]) Read(tx engine.Tx) (keys, values any) {
	records := c.store.sorted(tx)
	rows := make([]R, len(records))
	for i, r := range records {
		rows[i] = rowOf[R](r)
	}
	return nil, rows
}

func (c *tableCodec[K, R]) Write(tx engine.Tx, _, values any) error {
	return c.store.reload(tx, values, func(i int) (*record, uint64) { return newRecord(&c.store, values.([]R)[i]) })
}
