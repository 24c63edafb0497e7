package tmds_test

import (
	"context"
	"encoding/json"
	"errors"
	"expvar"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

func Example() {
	var balances hashmap.Map[string, int]
	var payments tmds.Var[int]
	balances.Store("ann", 100) // atomic by itself

	pay := func(from, to string, amount int) error {
		return tmds.Atomically(func(tx tmds.Tx) error { // all of it or none
			payments.In(tx).Update(func(n int) int { return n + 1 })
			b := balances.In(tx)
			have, _ := b.Load(from)
			if have < amount {
				return errors.New("insufficient funds")
			}
			b.Store(from, have-amount)
			b.Compute(to, func(n int, _ bool) (int, bool) { return n + amount, true })
			return nil
		})
	}
	fmt.Println(pay("ann", "bob", 70))
	fmt.Println(pay("ann", "bob", 70))
	fmt.Println(&balances, &payments)
	// Output:
	// <nil>
	// insufficient funds
	// map[ann:30 bob:70] 1
}

func ExampleDo() {
	var left, right tmds.Var[string]
	left.Store("ball")

	tmds.Do(func(tx tmds.Tx) { right.In(tx).Store(left.In(tx).Swap("")) })
	fmt.Printf("%q %q\n", left.Load(), right.Load())
	// Output: "" "ball"
}

func ExampleResult() {
	var owners hashmap.Map[string, string]
	claim := func(job, worker string) (bool, error) {
		return tmds.Result(func(tx tmds.Tx) (bool, error) {
			_, taken := owners.In(tx).LoadOrStore(job, worker)
			return !taken, nil
		})
	}
	fmt.Println(claim("backup", "ann"))
	fmt.Println(claim("backup", "bob"))
	// Output:
	// true <nil>
	// false <nil>
}

func ExampleResultContext() {
	var replies hashmap.Map[int, string]
	go replies.Store(7, "pong")

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	fmt.Println(tmds.ResultContext(ctx, func(tx tmds.Tx) (string, error) {
		reply, ok := replies.In(tx).LoadAndDelete(7)
		if !ok {
			tx.Retry()
		}
		return reply, nil
	}))
	// Output: pong <nil>
}

// The wait ends with the reply or at the deadline, whichever comes first.
func ExampleTx_RetryUntil() {
	var reply tmds.Var[string]
	deadline := time.Now().Add(time.Millisecond)

	answer, _ := tmds.Result(func(tx tmds.Tx) (string, error) {
		if r := reply.In(tx).Load(); r != "" {
			return r, nil
		}
		tx.RetryUntil(deadline)
		return "no reply", nil
	})
	fmt.Println(answer)
	// Output: no reply
}

// The transactions add to one total, and do not conflict over it.
func ExampleCounter() {
	var sold tmds.Counter
	var seats [100]tmds.Var[bool]
	var wg sync.WaitGroup
	for i := range seats {
		wg.Go(func() {
			tmds.Do(func(tx tmds.Tx) {
				seats[i].In(tx).Store(true)
				sold.In(tx).Add(1)
			})
		})
	}
	wg.Wait()
	fmt.Println(sold.Load())
	// Output: 100
}

func ExampleAtomicallyContext() {
	var ready tmds.Var[bool]
	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()

	err := tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		if !ready.In(tx).Load() {
			tx.Retry()
		}
		return nil
	})
	fmt.Println(err)
	// Output: context deadline exceeded
}

// The body runs once, so it may print, and it sees no write made after it began.
func ExampleSnapshot() {
	var stock hashmap.Map[string, int]
	stock.Store("apples", 3)

	_ = tmds.Snapshot(func(tx tmds.Tx) error {
		var writer sync.WaitGroup
		writer.Go(stock.Clear)
		writer.Wait()

		for name, n := range stock.In(tx).All() {
			fmt.Println(name, n)
		}
		return nil
	})
	fmt.Println(stock.Len(), "left")
	// Output:
	// apples 3
	// 0 left
}

// An invoice number is used up only if the invoice was printed, and none is printed twice.
func ExampleIrrevocably() {
	last := tmds.NewVar(41)
	err := tmds.Irrevocably(func(tx tmds.Tx) error {
		number := last.In(tx).Update(func(n int) int { return n + 1 })
		_, err := fmt.Println("invoice", number)
		return err
	})
	fmt.Println(last, err)
	// Output:
	// invoice 42
	// 42 <nil>
}

// Privatization: unlink an object, wait, and then use it without synchronization.
func ExampleQuiesce() {
	type batch struct{ items []int }
	current := tmds.NewVar(&batch{items: []int{3, 1, 2}})

	var readers sync.WaitGroup
	defer readers.Wait()
	readers.Go(func() {
		_ = tmds.Snapshot(func(tx tmds.Tx) error {
			return json.NewEncoder(io.Discard).Encode(current.In(tx).Load().items)
		})
	})

	mine := current.Swap(new(batch)) // the reader may still be looking at it
	if err := tmds.Quiesce(context.Background()); err != nil {
		return
	}
	slices.Sort(mine.items) // now it is not
	fmt.Println(mine.items)
	// Output: [1 2 3]
}

// Publishing the statistics, which package expvar then serves at /debug/vars.
func ExampleReadStats() {
	if expvar.Get("tmds") == nil {
		expvar.Publish("tmds", expvar.Func(func() any { return tmds.ReadStats() }))
	}

	var served tmds.Stats
	err := json.Unmarshal([]byte(expvar.Get("tmds").String()), &served)
	fmt.Println(served.Clock == "tsc" || served.Clock == "counter", err)
	// Output: true <nil>
}

// Waiting for a key to appear.
func ExampleTx_Retry() {
	var replies hashmap.Map[int, string]
	go replies.Store(7, "pong")

	var reply string
	_ = tmds.Atomically(func(tx tmds.Tx) error {
		var ok bool
		if reply, ok = replies.In(tx).LoadAndDelete(7); !ok {
			tx.Retry()
		}
		return nil
	})
	fmt.Println(reply)
	// Output: pong
}

// Taking a seat from the first class that has one, or giving up if none has.
func ExampleTx_OrElse() {
	economy, business := tmds.NewVar(1), tmds.NewVar(1)
	book := func(seats *tmds.Var[int]) func(tmds.Tx) error {
		return func(tx tmds.Tx) error {
			if seats.In(tx).Update(func(n int) int { return n - 1 }) < 0 {
				tx.Retry() // undoes this branch
			}
			return nil
		}
	}
	giveUp := func(tmds.Tx) error { return errors.New("sold out") }

	for range 3 {
		err := tmds.Atomically(func(tx tmds.Tx) error { return tx.OrElse(book(economy), book(business), giveUp) })
		fmt.Println(economy, business, err)
	}
	// Output:
	// 0 1 <nil>
	// 0 0 <nil>
	// 0 0 sold out
}

// A step that fails is undone, and the rest commits.
func ExampleTx_Nested() {
	seat, note := tmds.NewVar("23C"), tmds.NewVar("")
	_ = tmds.Atomically(func(tx tmds.Tx) error {
		err := tx.Nested(func(tx tmds.Tx) error {
			seat.In(tx).Store("1A")
			return errors.New("upgrade declined")
		})
		if err != nil {
			note.In(tx).Store(err.Error())
		}
		return nil
	})
	fmt.Println(seat, note)
	// Output: 23C upgrade declined
}

// An effect that happens once, however often the body runs.
func ExampleTx_OnCommit() {
	var orders tmds.Var[int]
	_ = tmds.Atomically(func(tx tmds.Tx) error {
		id := orders.In(tx).Update(func(n int) int { return n + 1 })
		tx.OnCommit(func() { fmt.Println("confirmed order", id) })
		return nil
	})
	// Output: confirmed order 1
}

func ExampleTx_OnAbort() {
	err := tmds.Atomically(func(tx tmds.Tx) error {
		tx.OnAbort(func() { fmt.Println("registered first") })
		tx.OnAbort(func() { fmt.Println("registered second") })
		return errors.New("failed")
	})
	fmt.Println(err)
	// Output:
	// registered second
	// registered first
	// failed
}

// What a stored slice refers to is not tracked, so change a copy.
func ExampleVar_Update() {
	names := tmds.NewVar([]string{"ann", "bob"})
	before := names.Load()

	names.Update(func(old []string) []string {
		next := slices.Clone(old)
		next[0] = "cy"
		return next
	})
	fmt.Println(before, names)
	// Output: [ann bob] [cy bob]
}

// One helper serves inside and outside a transaction.
func ExampleMap() {
	count := func(m tmds.Map[string, int], word string) {
		m.Compute(word, func(n int, _ bool) (int, bool) { return n + 1, true })
	}
	var words hashmap.Map[string, int]
	count(&words, "go")
	_ = tmds.Atomically(func(tx tmds.Tx) error {
		count(words.In(tx), "go")
		count(words.In(tx), "stop")
		return nil
	})
	fmt.Println(&words)
	// Output: map[go:2 stop:1]
}
