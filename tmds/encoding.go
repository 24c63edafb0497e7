package tmds

import (
	"fmt"

	"github.com/go-tmds/stm/internal/container/codec"
)

// MarshalJSON encodes the value as encoding/json would a T. It needs a pointer:
// pass json.Marshal the address of a struct that holds a Var by value.
func (v *Var[T]) MarshalJSON() ([]byte, error) {
	x := v.Load()
	return codec.Marshal(&x)
}

// UnmarshalJSON decodes data into a new T and stores that. An error changes nothing,
// and so does null unless T can be nil.
func (v *Var[T]) UnmarshalJSON(data []byte) error {
	x, set, err := codec.UnmarshalValue[T](data)
	if set {
		v.Store(x)
	}
	return err
}

// Format makes package fmt print the value.
func (v *Var[T]) Format(f fmt.State, verb rune) { codec.Format(f, verb, v.Load()) }
