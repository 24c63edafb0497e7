package scans

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"

	"example.com/data/people"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"go.yaml.in/yaml/v3"
)

type shop struct {
	Name   string
	Stock  *btree.Map[string, int]
	Orders *deque.Deque[string]
}

func (s *shop) items() []string { return slices.Collect(s.Stock.Keys()) }

func (s *shop) itemsIn(tx tmds.Tx) []string { return slices.Collect(s.Stock.In(tx).Keys()) }

// An encoder reaches neither container.
type closed struct {
	Skipped *tmds.Counter `json:"-"`
	hidden  *tmds.Counter
}

// An encoder reaches the container only through the method.
type wrapped struct{ stock hashmap.Map[string, int] }

func (w *wrapped) MarshalJSON() ([]byte, error) { return json.Marshal(&w.stock) }

type named struct{ Stock *hashmap.Map[string, int] }

func (named) MarshalJSON() ([]byte, error) { return []byte(`"name"`), nil }

func (named) String() string { return "name" }

type embeds struct{ hashmap.Map[string, int] }

var prices hashmap.Map[string, int]

func write(w io.Writer, v any) error { return json.NewEncoder(w).Encode(v) }

func collect(m tmds.Map[string, int]) map[string]int { return maps.Collect(m.All()) }

func wrong(w io.Writer, s *shop, wr *wrapped, e *embeds) {
	early := prices.All()
	tmds.Snapshot(func(tx tmds.Tx) error {
		json.Marshal(&prices)                           // want `json.Marshal reads prices outside the transaction: give it the view that In\(tx\) returns`
		json.NewEncoder(w).Encode(s)                    // want `Encode reads s.Stock outside`
		json.Marshal([]any{s.Stock.In(tx), s.Orders})   // want `reads s.Orders outside`
		json.Marshal(map[string]any{"prices": &prices}) // want `reads prices outside`
		json.Marshal(shop{Orders: s.Orders})            // want `reads s.Orders outside`
		json.Marshal(wr)                                // want `reads wr outside`
		json.Marshal(e)                                 // want `reads e outside`
		yaml.Marshal(s.Stock)                           // want `yaml.Marshal reads s.Stock outside`
		fmt.Fprintf(w, "%s: %v\n", s.Name, s.Orders)    // want `fmt.Fprintf reads s.Orders outside`
		slog.Info("saved", "prices", &prices)           // want `slog.Info reads prices outside`
		write(w, &prices)                               // want `Encode, reached through write, reads prices outside`
		collect(&prices)                                // want `m.All, reached through collect, reads prices outside`
		s.items()                                       // want `s.Stock.Keys, reached through s.items, reads outside the snapshot: hand tx or a view to s.items and read through that`
		people.Save(w)                                  // want `Encode, reached through people.Save, reads outside the snapshot`
		for range prices.All() {                        // want `prices.All runs outside the transaction: use In\(tx\).All`
		}
		for range prices.Range { // want `prices.Range runs outside the transaction: use In\(tx\).Range`
		}
		for range early { // want `early reads prices outside the snapshot: take the iterator from In\(tx\)`
		}
		return nil
	})
}

func encodesInAnyTransaction(tx tmds.Tx) ([]byte, error) {
	return json.Marshal(&prices) // want `json.Marshal reads prices outside`
}

func correct(w io.Writer, s *shop, c *closed, n named, anything any) {
	json.Marshal(s)
	tmds.Snapshot(func(tx tmds.Tx) error {
		json.Marshal(prices.In(tx))
		json.Marshal([]any{s.Name, s.Stock.In(tx), s.Orders.In(tx)})
		json.Marshal(c)
		json.Marshal(closed{Skipped: c.Skipped, hidden: c.hidden})
		json.Marshal(n)
		json.Marshal(anything)
		fmt.Fprintln(w, n, s.Orders.In(tx), []*shop{}, struct{ S *shop }{})
		fmt.Fprintf(w, "%p %T\n", s.Orders, s.Stock)
		write(w, prices.In(tx))
		collect(prices.In(tx))
		s.itemsIn(tx)
		for range prices.In(tx).Range {
		}

		own := &shop{Stock: btree.New[string, int]()}
		json.Marshal(own)
		own.items()
		tx.OnCommit(func() { json.Marshal(s) })
		return nil
	})
}

func (s *shop) add(item string) { s.Stock.Store(item, 1) }

func readsItsOwnCopy(backup *shop) {
	tmds.Snapshot(func(tx tmds.Tx) error {
		for item := range prices.In(tx).Keys() {
			backup.add(item)
		}
		backup.items()
		_, err := json.Marshal(backup)
		return err
	})
}

func onlyAMessage(s *shop) error {
	return tmds.Atomically(func(tmds.Tx) error { return fmt.Errorf("%s", fmt.Sprint(s.Orders, s.items())) })
}

func nobodyElseWrites(w io.Writer, s *shop) error {
	return tmds.Irrevocably(func(tmds.Tx) error { return json.NewEncoder(w).Encode(s) })
}

type list[T any] struct {
	Value T
	Next  *list[T]
}

func cycles(tx tmds.Tx) {
	var l *list[int]
	l = &list[int]{Next: l}
	fmt.Println(json.Marshal(l))
}
