package encoding

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"text/template"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func aside(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}

func panicText(f func()) (text string) {
	defer func() { text = fmt.Sprint(recover()) }()
	f()
	return ""
}

func TestViewsShowTheirTransaction(t *testing.T) {
	var (
		h hashmap.Map[string, any]
		o btree.Map[string, any]
		d deque.Deque[any]
		v tmds.Var[any]
	)
	const empty, full = `[{},{},[],null]`, `[{"a":1},{"b":2},[3],4]`
	all := []any{&h, &o, &d, &v}
	views := func(tx tmds.Tx) []any { return []any{addr(h.In(tx)), addr(o.In(tx)), addr(d.In(tx)), addr(v.In(tx))} }
	holds := func(want string, containers []any) {
		got, err := json.Marshal(containers)
		require.NoError(t, err)
		require.Equal(t, want, string(got))
	}

	undo := errors.New("undo")
	require.Equal(t, undo, tmds.Atomically(func(tx tmds.Tx) error {
		require.NoError(t, json.Unmarshal([]byte(full), addr(views(tx))))
		holds(full, views(tx))
		holds(empty, all)
		return undo
	}))
	within(t, tmds.Snapshot, func(tx tmds.Tx) {
		holds(empty, all)
		require.NoError(t, json.Unmarshal([]byte(full), &all))
		holds(empty, views(tx))
	})
	holds(full, all)
}

func TestMisuseOfAViewIsNamed(t *testing.T) {
	const ended = "outside the transaction"
	eachSubject(t, 1, func(t *testing.T, r *rand.Rand, random func(*rand.Rand) subject) {
		s := random(r)
		var view any
		within(t, tmds.Snapshot, func(tx tmds.Tx) {
			view = s.view(tx)
			for _, f := range formats {
				require.Contains(t, panicText(func() { _ = f.unmarshal([]byte("{}"), view) }), "write in a Snapshot")
			}
		})
		for _, f := range formats {
			require.Contains(t, panicText(func() { _, _ = f.marshal(view) }), ended)
			require.Contains(t, panicText(func() { _ = f.unmarshal([]byte("{}"), view) }), ended)
		}
		require.Contains(t, panicText(func() { _ = view.(fmt.Stringer).String() }), ended)
		require.Contains(t, panicText(func() { view.(interface{ IsZero() bool }).IsZero() }), ended)
		require.Contains(t, fmt.Sprint(view), ended)
	})
	require.Contains(t, panicText(func() { _, _ = json.Marshal(tmds.TxVar[any]{}) }), ended)
}

// A conflict that is met while encoding ends the attempt there, even under fmt, which recovers panics.
func TestAConflictEndsTheAttempt(t *testing.T) {
	page := template.Must(template.New("").Parse("{{.}}"))
	shows := map[string]func(any) string{
		"fmt":    func(v any) string { return fmt.Sprint(v) },
		"String": func(v any) string { return v.(fmt.Stringer).String() },
		"template": func(v any) string {
			var out strings.Builder
			require.NoError(t, page.Execute(&out, v))
			return out.String()
		},
	}
	for _, f := range formats {
		shows[f.name] = func(v any) string {
			text, err := f.marshal(v)
			require.NoError(t, err)
			return strings.Trim(string(text), "\"\n")
		}
	}
	for name, show := range shows {
		var first, second tmds.Var[any]
		var attempts int
		var seen []string
		within(t, tmds.Atomically, func(tx tmds.Tx) {
			first.In(tx).Load()
			if attempts++; attempts == 1 {
				aside(func() { first.Store(1); second.Store(2) })
			}
			seen = append(seen, show(second.In(tx)))
		})
		require.Equal(t, 2, attempts, name)
		require.Equal(t, []string{"2"}, seen, name)
	}
}

func TestAConflictEndsDecoding(t *testing.T) {
	for _, f := range formats {
		var m btree.Map[string, any]
		var attempts, returns int
		within(t, tmds.Atomically, func(tx tmds.Tx) {
			m.In(tx).Load("a")
			if attempts++; attempts == 1 {
				aside(func() { m.Store("a", "aside") })
			}
			require.NoError(t, f.unmarshal([]byte(`{"b": "decoded"}`), addr(m.In(tx))))
			returns++
		})
		require.Equal(t, []int{2, 1}, []int{attempts, returns}, f.name)
		require.Equal(t, "map[a:aside b:decoded]", m.String())
	}
}

func TestAPanicWhileDecodingWritesNothing(t *testing.T) {
	m := btree.NewFunc[string, any](func(a, b string) int {
		if a == "bad" || b == "bad" {
			panic("comparator")
		}
		return strings.Compare(a, b)
	})
	within(t, tmds.Atomically, func(tx tmds.Tx) {
		require.Equal(t, "comparator", panicText(func() { _ = m.In(tx).UnmarshalJSON([]byte(`{"a":1,"bad":2}`)) }))
	})
	require.Zero(t, m.Len())
}
