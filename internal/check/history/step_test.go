package history

import (
	"fmt"
	"strings"
)

// A target is one of the containers that a history uses.
type target int

const (
	onHashmap target = iota
	onBtree
	onSkiplist
	onRbtree
	onDeque
	onVar
	numTargets

	numMaps = onDeque
	numKeys = 32
	numVars = 2
)

func (t target) String() string {
	return [...]string{"hashmap", "btree", "skiplist", "rbtree", "deque", "var"}[t]
}

// An op is a method of a container, or one of the few other things that a body does.
type op string

const (
	opLoad             op = "Load"
	opContains         op = "Contains"
	opStore            op = "Store"
	opSwap             op = "Swap"
	opDelete           op = "Delete"
	opLoadAndDelete    op = "LoadAndDelete"
	opLoadOrStore      op = "LoadOrStore"
	opLoadOrCompute    op = "LoadOrCompute"
	opCompareAndSwap   op = "CompareAndSwap"
	opCompareAndDelete op = "CompareAndDelete"
	opCompute          op = "Compute" // adds value, and deletes a multiple of 3
	opUpdate           op = "Update"  // adds value
	opLen              op = "Len"
	opClear            op = "Clear"
	opAll              op = "All"

	opMin           op = "Min"
	opMax           op = "Max"
	opPopMin        op = "PopMin"
	opPopMax        op = "PopMax"
	opFloor         op = "Floor"
	opCeiling       op = "Ceiling"
	opLower         op = "Lower"
	opHigher        op = "Higher"
	opBackward      op = "Backward"
	opAscend        op = "Ascend"  // stops after arg entries
	opDescend       op = "Descend" // stops after arg entries
	opBetween       op = "Between" // from key up to key+arg
	opTakeMin       op = "TakeMin"
	opTakeMax       op = "TakeMax"
	opCountBetween  op = "CountBetween"
	opDeleteBetween op = "DeleteBetween"

	opTryPushFront op = "TryPushFront"
	opTryPushBack  op = "TryPushBack"
	opPopFront     op = "PopFront"
	opPopBack      op = "PopBack"
	opFront        op = "Front"
	opBack         op = "Back"
	opAt           op = "At"
	opPutFront     op = "PutFront"
	opPutBack      op = "PutBack"
	opTakeFront    op = "TakeFront"
	opTakeBack     op = "TakeBack"
	opSet          op = "Set"
	opCap          op = "Cap"
	opClose        op = "Close"
	opClosed       op = "Closed"
	opClone        op = "Clone" // reports the copy's bound, whether it is closed, and its elements

	// These stand for Load2 and Compute2 and their kin, and are always direct calls.
	opLoadEntries    op = "LoadEntries"
	opComputeEntries op = "ComputeEntries" // arg chooses the callback

	// opScan iterates over a map and reports what that yielded for one key. A direct
	// iteration is not atomic, but for each key by itself it is as good as a Load.
	opScan   op = "Scan"
	opAwait  op = "Await" // retries while the key is absent, or the Var is even
	opFail   op = "Fail"  // returns an error
	opNested op = "Nested"
	opOrElse op = "OrElse"
)

// A step is one call in a program.
type step struct {
	op    op
	on    target
	key   int      // or the number of a Var, or a place in the deque
	value int      // positive
	arg   int      // the value to compare with, or the width of a range
	parts [][]step // the body of a Nested, or the branches of an OrElse

	places []place // of a step on entries
}

func (s step) String() string {
	switch s.op {
	case opFail:
		return string(s.op)
	case opNested, opOrElse:
		return fmt.Sprint(s.op, s.parts)
	case opLoadEntries, opComputeEntries:
		return fmt.Sprintf("%s(%v v=%d arg=%d)", s.op, s.places, s.value, s.arg)
	}
	return fmt.Sprintf("%v.%s(k=%d v=%d arg=%d)", s.on, s.op, s.key, s.value, s.arg)
}

// A mode says how a call reaches the containers.
type mode string

const (
	direct      mode = "direct"
	atomically  mode = "Atomically"
	waiting     mode = "AtomicallyContext" // may Retry, and is cancelled before long
	snapshot    mode = "Snapshot"
	irrevocably mode = "Irrevocably"
)

// A call is a transaction, or a direct call of one step.
type call struct {
	mode mode
	body []step
}

// A reply is what a step returned. An iteration gives one for each entry, and then
// one that is not ok.
type reply struct {
	op         op
	key, value int
	ok         bool
}

// A trace is the replies of one attempt, in order.
type trace []reply

func (t *trace) add(s *step, key, value int, ok bool) { *t = append(*t, reply{s.op, key, value, ok}) }

func (t trace) String() string {
	words := make([]string, len(t))
	for i, r := range t {
		words[i] = fmt.Sprintf("%s(k=%d v=%d %t)", r.op, r.key, r.value, r.ok)
	}
	return "[" + strings.Join(words, " ") + "]"
}

// An attempt is one operation of a history.
type attempt struct {
	call
	trace     trace
	committed bool
	refused   bool // it ended with deque.ErrClosed
}

func (a *attempt) String() string {
	fate := "undone"
	if a.committed {
		fate = "committed"
	} else if a.refused {
		fate = "refused"
	}
	return fmt.Sprintf("%s, %s: %v => %v", a.mode, fate, a.body, a.trace)
}
