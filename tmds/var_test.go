package tmds_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// A variable is a Var, direct or in a transaction.
type variable[T any] interface {
	Load() T
	Store(T)
	Swap(T) T
	Update(func(T) T) T
}

func TestVarMethods(t *testing.T) {
	exercise := func(v variable[string]) {
		assert.Equal(t, "new", v.Load())
		v.Store("a")
		assert.Equal(t, "a", v.Swap("b"))
		assert.Equal(t, "bc", v.Update(func(s string) string { return s + "c" }))
		assert.PanicsWithValue(t, "boom", func() { v.Update(func(string) string { panic("boom") }) })
		assert.Equal(t, "bc", v.Load())

		// A callback that changes the value runs again, on the new one.
		assert.Equal(t, "x!", v.Update(func(s string) string {
			if s != "x" {
				v.Store("x")
			}
			return s + "!"
		}))
		assertMisuse(t, "return the new value", func() {
			v.Update(func(s string) string { return v.Swap(s + "+") })
		})
		v.Store("end")
	}
	exercise(tmds.NewVar("new"))

	v := tmds.NewVar("new")
	atomically(t, func(tx tmds.Tx) { exercise(v.In(tx)) })
	assert.Equal(t, "end", v.Load())
}

func TestUpdateCallbackMayWriteOtherVars(t *testing.T) {
	v, calls := tmds.NewVar([]float64{math.NaN()}), new(tmds.Var[int])
	atomically(t, func(tx tmds.Tx) {
		v.In(tx).Update(func(old []float64) []float64 {
			calls.In(tx).Update(increment)
			return append(old, 1)
		})
	})
	assert.Equal(t, 1, calls.Load())
	assert.Len(t, v.Load(), 2)
}

func TestStoresAloneNeverConflict(t *testing.T) {
	var v tmds.Var[int]
	runs := 0
	atomically(t, func(tx tmds.Tx) {
		runs++
		v.In(tx).Store(1)
		elsewhere(func() { v.Store(2) })
		assert.Equal(t, 1, v.In(tx).Load())
	})
	assert.Equal(t, []int{1, 1}, []int{runs, v.Load()})
}

func TestNoReadIsTorn(t *testing.T) {
	type wide struct {
		text  string
		boxed any
		words [30]int
	}
	values := [2]wide{{"a", 1, [30]int{}}, {strings.Repeat("b", 99), "two", [30]int{0: 1, 15: 1, 29: 1}}}
	v := tmds.NewVar(values[0])
	defer hammer(2, func(worker int) {
		v.Store(values[0])
		atomically(t, func(tx tmds.Tx) { v.In(tx).Store(values[worker]) })
	})()
	whole := func(w wide) {
		if w != values[0] && w != values[1] {
			t.Errorf("torn: %v", w)
		}
	}
	for range scaled(10_000) {
		whole(v.Load())
		atomically(t, func(tx tmds.Tx) { whole(v.In(tx).Swap(values[1])) })
		commit(t, tmds.Snapshot, func(tx tmds.Tx) { whole(v.In(tx).Load()) })
	}
}

// Only the race detector can fail this test.
func TestWriteHappensBeforeTheReadThatSeesIt(t *testing.T) {
	type load = func(*tmds.Var[*int]) *int
	loads := []load{(*tmds.Var[*int]).Load}
	for _, run := range allRunners {
		loads = append(loads, func(v *tmds.Var[*int]) (p *int) {
			commit(t, run, func(tx tmds.Tx) { p = v.In(tx).Load() })
			return p
		})
	}
	for _, load := range loads {
		var direct, composed tmds.Var[*int]
		first := start(func() { n := 1; direct.Store(&n) })
		second := start(func() { n := 1; atomically(t, func(tx tmds.Tx) { composed.In(tx).Store(&n) }) })
		for _, v := range []*tmds.Var[*int]{&direct, &composed} {
			for load(v) == nil {
				runtime.Gosched()
			}
			assert.Equal(t, 1, *load(v))
		}
		<-first
		<-second
	}
}

func TestVarJSON(t *testing.T) {
	type point struct{ X, Y int }
	var doc struct {
		Point tmds.Var[point]
		Names tmds.Var[[]string]
		Wait  *tmds.Var[time.Duration] `json:",omitempty"`
	}
	roundTrip := func(in, want string) {
		t.Helper()
		require.NoError(t, json.Unmarshal([]byte(in), &doc))
		out, err := json.Marshal(&doc)
		require.NoError(t, err)
		assert.JSONEq(t, want, string(out))
	}
	const full = `{"Point":{"X":1,"Y":2},"Names":["a"],"Wait":5}`
	roundTrip(full, full)

	published := doc.Names.Load()
	roundTrip(`{"Point":{"X":3},"Names":["b"]}`, `{"Point":{"X":3,"Y":0},"Names":["b"],"Wait":5}`)
	assert.Equal(t, []string{"a"}, published, "decoding must not write into a stored value")
	roundTrip(`{"Point":null,"Names":null,"Wait":null}`, `{"Point":{"X":3,"Y":0},"Names":null}`)

	var wrongType *json.UnmarshalTypeError
	require.ErrorAs(t, json.Unmarshal([]byte(`{"X":9,"Y":"no"}`), &doc.Point), &wrongType)
	assert.Equal(t, point{3, 0}, doc.Point.Load())

	var unsupported *json.UnsupportedTypeError
	_, err := json.Marshal(new(tmds.Var[chan int]))
	assert.ErrorAs(t, err, &unsupported)
}

func TestVarFormatsAsItsValue(t *testing.T) {
	for _, x := range []any{42, 1.5, "a\n", struct{ A []int }{[]int{1}}, time.Second, errRefused, nil} {
		for _, format := range []string{"%v", "%+v", "%#v", "%q", "%x", "%-8.2f|", "%05d"} {
			assert.Equal(t, fmt.Sprintf(format, x), fmt.Sprintf(format, tmds.NewVar(x)))
		}
	}
	assert.Equal(t, "<nil>", fmt.Sprint((*tmds.Var[int])(nil)))
}

func TestIdleDescriptorKeepsNothingAlive(t *testing.T) {
	type use = func(ctx context.Context, cancel func(), touch func(tmds.Tx) error)
	then := func(end func(tx tmds.Tx, cancel func()) error) use {
		return func(ctx context.Context, cancel func(), touch func(tmds.Tx) error) {
			_ = tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
				_ = touch(tx)
				_ = tx.Nested(touch)
				_ = tx.Nested(func(tx tmds.Tx) error { _ = touch(tx); return errRefused })
				return end(tx, cancel)
			})
		}
	}
	forEach(t, map[string]use{
		"commit":      then(func(tmds.Tx, func()) error { return nil }),
		"error":       then(func(tmds.Tx, func()) error { return errRefused }),
		"panic":       then(func(tx tmds.Tx, _ func()) error { return tx.Nested(explode) }),
		"conflict":    then(func(tx tmds.Tx, cancel func()) error { cancel(); lose(tx); return nil }),
		"sleep":       then(func(tx tmds.Tx, _ func()) error { tx.Retry(); return nil }),
		"Irrevocably": func(_ context.Context, _ func(), touch func(tmds.Tx) error) { _ = tmds.Irrevocably(touch) },
		"Snapshot":    func(_ context.Context, _ func(), touch func(tmds.Tx) error) { _ = tmds.Snapshot(touch) },
	}, func(t *testing.T, use use) {
		synctest.Test(t, func(t *testing.T) {
			var payloads []weak.Pointer[[64]byte]
			payload := func() *[64]byte {
				p := new([64]byte)
				payloads = append(payloads, weak.Make(p))
				return p
			}
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			elsewhere(func() {
				read, written := tmds.NewVar(payload()), tmds.NewVar(payload())
				swallow(func() {
					use(ctx, cancel, func(tx tmds.Tx) error {
						hooked := payload()
						tx.OnCommit(func() { hooked[0]++ })
						tx.OnAbort(func() { hooked[0]++ })
						read.In(tx).Load()
						written.In(tx).Swap(payload())
						return nil
					})
				})
			})
			runtime.GC() // only once: a second would drop the pooled descriptor
			require.GreaterOrEqual(t, len(payloads), 4)
			for i, p := range payloads {
				assert.Nil(t, p.Value(), "payload %d", i)
			}
		})
	})
}
