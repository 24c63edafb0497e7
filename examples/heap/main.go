// Heap shows how to write a container of your own: heap.go builds a priority
// queue on packages engine and specstm, and this file composes it with a deque.
//
// Many goroutines run Huffman's algorithm together. Each step takes the two
// least weights, puts their sum back, and logs it, in one transaction. However
// they interleave, the log must be the one that a single goroutine would write.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"sync"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
)

// join does one step. With fewer than two weights it waits, holding neither.
func join(ctx context.Context, weights *Heap[int64], sums *deque.Deque[int64]) error {
	return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		h := weights.In(tx)
		sum := h.Take() + h.Take()
		h.Push(sum)
		sums.In(tx).PushBack(sum)
		return nil
	})
}

// verify runs the same algorithm on a sorted slice, and compares each step with
// the next one logged.
func verify(ctx context.Context, weights []int64, sums *deque.Deque[int64]) error {
	rest := slices.Sorted(slices.Values(weights))
	for step := 1; len(rest) > 1; step++ {
		want := rest[0] + rest[1]
		got, err := sums.TakeFront(ctx)
		if err != nil {
			return err
		}
		if got != want {
			return fmt.Errorf("step %d made %d, not %d", step, got, want)
		}
		i, _ := slices.BinarySearch(rest[2:], want)
		rest = slices.Insert(rest[2:], i, want)
	}
	return nil
}

// fill pushes the weights by direct calls from several goroutines.
func fill(h *Heap[int64], weights []int64, goroutines int) {
	var pushers sync.WaitGroup
	for first := range goroutines {
		pushers.Go(func() {
			for i := first; i < len(weights); i += goroutines {
				h.Push(weights[i])
			}
		})
	}
	pushers.Wait()
}

func run(out io.Writer, count, goroutines int) error {
	weights := make([]int64, count)
	var total int64
	for i := range weights {
		weights[i] = 1 + rand.Int64N(1000)
		total += weights[i]
	}
	var h Heap[int64]
	fill(&h, weights, goroutines)

	ctx, cancel := context.WithCancel(context.Background())
	var sums deque.Deque[int64]
	var workers sync.WaitGroup
	for range goroutines {
		workers.Go(func() {
			for {
				if join(ctx, &h, &sums) != nil {
					return
				}
			}
		})
	}
	err := verify(ctx, weights, &sums)
	cancel() // the workers are waiting for a second weight
	workers.Wait()
	if err != nil {
		return err
	}
	if last, _ := h.Min(); h.Len() != 1 || last != total {
		return fmt.Errorf("%d weights are left and the least is %d; want only %d", h.Len(), last, total)
	}

	fmt.Fprintf(out, "steps: %d by %d goroutines, each as in a sequential run\n", count-1, goroutines)
	fmt.Fprintf(out, "left:  one weight of %d, the sum of all\n", total)
	return nil
}

func main() {
	weights := flag.Int("weights", 20_000, "number of weights to join")
	goroutines := flag.Int("goroutines", 16, "number of goroutines that join them")
	flag.Parse()
	if *weights < 1 || *goroutines < 1 {
		fmt.Fprintln(os.Stderr, "heap: -weights and -goroutines must be positive")
		os.Exit(2)
	}
	if err := run(os.Stdout, *weights, *goroutines); err != nil {
		fmt.Fprintln(os.Stderr, "heap:", err)
		os.Exit(1)
	}
}
