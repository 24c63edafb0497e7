package deque_test

import (
	"context"
	"fmt"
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
