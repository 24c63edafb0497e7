package tmds

import (
	"fmt"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/codec"
)

// MarshalJSON encodes the value as encoding/json would a T. It needs a pointer:
// pass json.Marshal the address of a struct that holds a Var by value.
func (v *Var[T]) MarshalJSON() ([]byte, error) { return codec.MarshalJSON((*varCodec[T])(v), nil) }

// UnmarshalJSON decodes data into a new T and stores that. null does what it would do
// to a plain T that held the value. An error changes nothing.
func (v *Var[T]) UnmarshalJSON(data []byte) error {
	return codec.UnmarshalJSON((*varCodec[T])(v), nil, data)
}

// MarshalYAML returns the value, for a YAML encoder. It needs a pointer:
// declare a field of type *Var.
func (v *Var[T]) MarshalYAML() (any, error) { return codec.MarshalYAML((*varCodec[T])(v), nil) }

// UnmarshalYAML is [Var.UnmarshalJSON] for a YAML decoder.
func (v *Var[T]) UnmarshalYAML(unmarshal func(any) error) error {
	return codec.UnmarshalYAML((*varCodec[T])(v), nil, unmarshal)
}

// Format makes package fmt print the value as it would a T in the same place.
func (v *Var[T]) Format(f fmt.State, verb rune) { codec.Format((*varCodec[T])(v), nil, f, verb) }

// String returns what fmt prints for %v.
func (v *Var[T]) String() string { return codec.String((*varCodec[T])(v), nil) }

// IsZero reports whether the value is zero, for the omitzero option of encoding/json.
// If T has an IsZero method, that decides.
func (v *Var[T]) IsZero() bool { return codec.IsZero((*varCodec[T])(v), nil) }

// MarshalJSON is [Var.MarshalJSON] within the transaction.
func (v TxVar[T]) MarshalJSON() ([]byte, error) {
	return codec.MarshalJSON((*varCodec[T])(v.v), &v.tx)
}

// UnmarshalJSON is [Var.UnmarshalJSON] within the transaction. Pass json.Unmarshal the address of the view.
func (v TxVar[T]) UnmarshalJSON(data []byte) error {
	return codec.UnmarshalJSON((*varCodec[T])(v.v), &v.tx, data)
}

// MarshalYAML is [Var.MarshalYAML] within the transaction.
func (v TxVar[T]) MarshalYAML() (any, error) { return codec.MarshalYAML((*varCodec[T])(v.v), &v.tx) }

// UnmarshalYAML is [Var.UnmarshalYAML] within the transaction.
func (v TxVar[T]) UnmarshalYAML(unmarshal func(any) error) error {
	return codec.UnmarshalYAML((*varCodec[T])(v.v), &v.tx, unmarshal)
}

// Format is [Var.Format] within the transaction.
func (v TxVar[T]) Format(f fmt.State, verb rune) { codec.Format((*varCodec[T])(v.v), &v.tx, f, verb) }

// String is [Var.String] within the transaction.
func (v TxVar[T]) String() string { return codec.String((*varCodec[T])(v.v), &v.tx) }

// IsZero is [Var.IsZero] within the transaction.
func (v TxVar[T]) IsZero() bool { return codec.IsZero((*varCodec[T])(v.v), &v.tx) }

// A varCodec is a Var as a codec.Container.
type varCodec[T any] Var[T]

func (*varCodec[T]) Shape() (kind codec.Kind, keys, values any) { return codec.Value, nil, (*T)(nil) }

func (c *varCodec[T]) Read(tx engine.Tx) (keys, values any) {
	var x T
	if tx == (engine.Tx{}) {
		x = (*Var[T])(c).Load()
	} else {
		x = (*Var[T])(c).In(Tx(tx)).Load()
	}
	return nil, &x
}

func (c *varCodec[T]) Write(tx engine.Tx, _, values any) error {
	(*Var[T])(c).In(Tx(tx)).Store(*values.(*T))
	return nil
}
