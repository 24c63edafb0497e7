package deque_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

func Example() {
	var d deque.Deque[string]
	d.PushBack("b")
	d.PushBack("c")
	d.PushFront("a")
	fmt.Println(&d)
	fmt.Println(d.At(1))
	fmt.Println(d.PopBack())
	// Output:
	// [a b c]
	// b true
	// c true
}

// A bounded deque makes a producer wait for its consumer, as a buffered channel does.
func ExampleNewBounded() {
	squares := deque.NewBounded[int](2)
	go func() {
		for i := range 4 {
			squares.PushBack(i * i)
		}
	}()
	for range 4 {
		fmt.Println(squares.TakeFront(context.Background()))
	}
	// Output:
	// 0 <nil>
	// 1 <nil>
	// 4 <nil>
	// 9 <nil>
}

func ExampleDeque_TakeFront() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	var empty deque.Deque[string]
	_, err := empty.TakeFront(ctx)
	fmt.Println(err)
	// Output: context deadline exceeded
}

// A direct loop sees the deque as it was at the start.
func ExampleDeque_All() {
	var d deque.Deque[int]
	d.PushBack(1)
	d.PushBack(2)
	for v := range d.All() {
		d.PushBack(10 * v)
	}
	fmt.Println(&d)
	// Output: [1 2 10 20]
}

// A log that keeps its latest three lines: nobody ever sees it one short.
func ExampleDeque_In() {
	log := deque.NewBounded[string](3)
	for _, line := range []string{"a", "b", "c", "d", "e"} {
		_ = tmds.Atomically(func(tx tmds.Tx) error {
			for l := log.In(tx); !l.TryPushBack(line); {
				l.PopFront()
			}
			return nil
		})
	}
	fmt.Println(log)
	// Output: [c d e]
}

// OrElse is a select with priorities. It sleeps only if both deques are empty.
func ExampleTxDeque_TakeFront() {
	var urgent, routine deque.Deque[string]
	routine.PushBack("water the plants")
	urgent.PushBack("put out the fire")
	for range 2 {
		var task string
		_ = tmds.Atomically(func(tx tmds.Tx) error {
			return tx.OrElse(
				func(tx tmds.Tx) error { task = urgent.In(tx).TakeFront(); return nil },
				func(tx tmds.Tx) error { task = routine.In(tx).TakeFront(); return nil },
			)
		})
		fmt.Println(task)
	}
	// Output:
	// put out the fire
	// water the plants
}

// A loop in a transaction reaches what its body pushes.
func ExampleTxDeque_All() {
	var d deque.Deque[int]
	d.PushBack(1)
	_ = tmds.Atomically(func(tx tmds.Tx) error {
		for v := range d.In(tx).All() {
			if v < 10 {
				d.In(tx).PushBack(2 * v)
			}
		}
		return nil
	})
	fmt.Println(&d)
	// Output: [1 2 4 8 16]
}

func ExampleDeque_PutBack() {
	d := deque.NewBounded[string](1)
	d.PushBack("first")

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(d.PutBack(ctx, "second"), d)
	// Output: context deadline exceeded [first]
}

// A consumer gets what was pushed before Close, and then ErrClosed.
func ExampleDeque_Close() {
	lines := deque.NewBounded[string](1)
	go func() {
		defer lines.Close()
		lines.PushBack("one")
		lines.PushBack("two")
	}()
	for {
		line, err := lines.TakeFront(context.Background())
		if errors.Is(err, deque.ErrClosed) {
			break
		}
		fmt.Println(line)
	}
	// Output:
	// one
	// two
}

func ExampleDeque_Closed() {
	var d deque.Deque[int]
	d.PushBack(1)
	d.Close()
	fmt.Println(d.Closed(), d.Len(), d.TryPushBack(2))
	// Output: true 1 false
}

func ExampleDeque_Cap() {
	fmt.Println(deque.NewBounded[int](8).Cap(), deque.New[int]().Cap())
	// Output: 8 0
}

func ExampleDeque_Set() {
	var d deque.Deque[string]
	d.PushBack("draft")
	fmt.Println(d.Set(0, "final"), d.Set(1, "none"), &d)
	// Output: true false [final]
}

func ExampleDeque_Clone() {
	d := deque.NewBounded[int](4)
	d.PushBack(1)
	c := d.Clone()
	c.PushBack(2)
	fmt.Println(d, c, c.Cap())
	// Output: [1] [1 2] 4
}

// The last element and the end of the stream appear together. A take from the closed,
// empty deque ends the body with ErrClosed, which undoes what the body did.
func ExampleTxDeque_Close() {
	var d deque.Deque[string]
	tmds.Do(func(tx tmds.Tx) {
		d.In(tx).PushBack("last")
		d.In(tx).Close()
	})
	pair, err := tmds.Result(func(tx tmds.Tx) ([]string, error) {
		return []string{d.In(tx).TakeFront(), d.In(tx).TakeFront()}, nil
	})
	fmt.Println(pair, err, &d)
	// Output: [] tmds: the deque is closed [last]
}

// Workers that run out.In(tx).PushBack(in.In(tx).TakeFront()) while out is full have all
// read in, so each push to it wakes them all, only for them to sleep again. Two direct calls
// wait in line at each deque, and wake one worker at a time. In return, an element is in
// neither deque while its worker waits for room.
func Example_stage() {
	ctx := context.Background()
	in, out := deque.New[int](), deque.NewBounded[int](1)
	var workers sync.WaitGroup
	for range 8 {
		workers.Go(func() {
			for v, err := in.TakeFront(ctx); err == nil; v, err = in.TakeFront(ctx) {
				out.PushBack(v * v)
			}
		})
	}
	go func() {
		workers.Wait()
		out.Close()
	}()
	for v := range 10 {
		in.PushBack(v)
	}
	in.Close()

	sum := 0
	for v, err := out.TakeFront(ctx); err == nil; v, err = out.TakeFront(ctx) {
		sum += v
	}
	fmt.Println(sum)
	// Output: 285
}
