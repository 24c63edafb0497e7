package tmds

import (
	"fmt"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/codec"
)

// MarshalJSON encodes the value as encoding/json would an int. It needs a pointer:
// pass json.Marshal the address of a struct that holds a Counter by value.
func (c *Counter) MarshalJSON() ([]byte, error) { return codec.MarshalJSON((*counterCodec)(c), nil) }

// UnmarshalJSON sets c to the integer in data. null or an error changes nothing.
func (c *Counter) UnmarshalJSON(data []byte) error {
	return codec.UnmarshalJSON((*counterCodec)(c), nil, data)
}

// MarshalYAML returns the value, for a YAML encoder. It needs a pointer:
// declare a field of type *Counter.
func (c *Counter) MarshalYAML() (any, error) { return codec.MarshalYAML((*counterCodec)(c), nil) }

// UnmarshalYAML is [Counter.UnmarshalJSON] for a YAML decoder.
func (c *Counter) UnmarshalYAML(unmarshal func(any) error) error {
	return codec.UnmarshalYAML((*counterCodec)(c), nil, unmarshal)
}

// Format makes package fmt print the value as it would an int.
func (c *Counter) Format(f fmt.State, verb rune) { codec.Format((*counterCodec)(c), nil, f, verb) }

// String returns the value in decimal.
func (c *Counter) String() string { return codec.String((*counterCodec)(c), nil) }

// IsZero reports whether the value is 0, for the omitzero option of encoding/json.
func (c *Counter) IsZero() bool { return c.Load() == 0 }

// MarshalJSON is [Counter.MarshalJSON] within the transaction.
func (c TxCounter) MarshalJSON() ([]byte, error) {
	return codec.MarshalJSON((*counterCodec)(c.c), &c.tx)
}

// UnmarshalJSON is [Counter.UnmarshalJSON] within the transaction. Pass json.Unmarshal the address of the view.
func (c TxCounter) UnmarshalJSON(data []byte) error {
	return codec.UnmarshalJSON((*counterCodec)(c.c), &c.tx, data)
}

// MarshalYAML is [Counter.MarshalYAML] within the transaction.
func (c TxCounter) MarshalYAML() (any, error) { return codec.MarshalYAML((*counterCodec)(c.c), &c.tx) }

// UnmarshalYAML is [Counter.UnmarshalYAML] within the transaction.
func (c TxCounter) UnmarshalYAML(unmarshal func(any) error) error {
	return codec.UnmarshalYAML((*counterCodec)(c.c), &c.tx, unmarshal)
}

// Format is [Counter.Format] within the transaction.
func (c TxCounter) Format(f fmt.State, verb rune) { codec.Format((*counterCodec)(c.c), &c.tx, f, verb) }

// String is [Counter.String] within the transaction.
func (c TxCounter) String() string { return codec.String((*counterCodec)(c.c), &c.tx) }

// IsZero is [Counter.IsZero] within the transaction.
func (c TxCounter) IsZero() bool { return c.Load() == 0 }

// A counterCodec is a Counter as a codec.Container.
type counterCodec Counter

func (*counterCodec) Shape() (kind codec.Kind, keys, values any) {
	return codec.Value, nil, (*int)(nil)
}

func (c *counterCodec) Read(tx engine.Tx) (keys, values any) {
	var n int
	if tx == (engine.Tx{}) {
		n = (*Counter)(c).Load()
	} else {
		n = TxCounter{(*Counter)(c), tx}.Load()
	}
	return nil, &n
}

func (c *counterCodec) Write(tx engine.Tx, _, values any) error {
	view := TxCounter{(*Counter)(c), tx}
	view.Add(*values.(*int) - view.Load()) // right even if the difference wraps
	return nil
}
