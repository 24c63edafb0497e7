package deque

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/codec"
)

// MarshalJSON encodes one consistent state of d, front first, as encoding/json
// would a []T. An empty deque is an empty slice, not a nil one. It needs a pointer: pass
// json.Marshal the address of a struct that holds a Deque by value.
func (d *Deque[T]) MarshalJSON() ([]byte, error) { return codec.Marshal(d.slice()) }

// UnmarshalJSON decodes data as encoding/json would into a new []T, and replaces the
// elements of d with those, all at once; null empties it. More elements than a
// bounded deque holds are an error, and an error changes nothing.
func (d *Deque[T]) UnmarshalJSON(data []byte) error {
	var elems []T
	if err := json.Unmarshal(data, &elems); err != nil {
		return err
	}
	if d.limit != 0 && len(elems) > d.limit {
		return fmt.Errorf("tmds: cannot unmarshal %d elements into a deque bounded at %d; give it a larger bound",
			len(elems), d.limit)
	}
	engine.Run(func(tx engine.Tx) {
		view := TxDeque[T]{d, tx}
		view.Clear()
		for _, v := range elems {
			view.push(back, v)
		}
	})
	return nil
}

// Format makes package fmt print one consistent state of d as it would a []T.
func (d *Deque[T]) Format(f fmt.State, verb rune) { codec.Format(f, verb, d.slice()) }

func (d *Deque[T]) slice() []T { return slices.AppendSeq([]T{}, d.All()) }
