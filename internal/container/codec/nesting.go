package codec

// Containers can hold one another in a cycle, or deep enough to overflow the stack, which no
// program can recover from. Encoders and fmt guard against that for plain pointers. But they start
// counting anew inside a method such as MarshalJSON, and do not tell it how deep they are.
// So this file keeps count for them, for each goroutine.

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	maxDepth      = 1000 // containers within containers, in JSON
	maxPrintDepth = 100  // the same for fmt, where each level costs a walk of the stack

	// A YAML encoder goes into a value only after MarshalYAML has returned it, so the size of the
	// stack is the only sign of its depth. A container and a struct within take about six frames.
	maxYAMLFrames = 10 * maxDepth
)

var (
	errTooDeep = fmt.Errorf("tmds: containers hold one another in a cycle, or more than %d deep; "+
		"leave out the field that points back, or encode keys in place of pointers", maxDepth)
	errYAMLTooDeep = fmt.Errorf("tmds: containers hold one another in a cycle, or more than %d calls deep; "+
		"leave out the field that points back, or encode keys in place of pointers", maxYAMLFrames)
)

// Finding out what one goroutine is doing means walking its stack, which is slow. So descend first
// counts its running calls over all goroutines. While the counts are low, no goroutine can be
// too deep or going round a cycle, and it skips the walk.
var (
	descents   atomic.Int32       // all calls
	descentsAt [1021]atomic.Int32 // calls for one container, hashed by its address
)

// maxLaps is how many calls may run for one container before descend checks for a cycle.
const maxLaps = 4

// descend calls encode, which may reach other containers. It returns errTooDeep instead if this
// goroutine is too deep, or in a cycle.
//
//go:noinline
func (s *subject) descend(encode func() error) (err error) {
	if !s.mayNest() {
		return encode()
	}
	here := &descentsAt[reflect.ValueOf(s.Container).Pointer()%uintptr(len(descentsAt))]
	all, laps := descents.Add(1), here.Add(1)
	defer descents.Add(-1)
	defer here.Add(-1)

	if all > maxDepth && recursions() > maxDepth {
		return errTooDeep
	}
	if laps <= maxLaps {
		err = encode()
	} else {
		followed := follow(encoding, s.Container, func() { err = encode() })
		if !followed {
			return errTooDeep
		}
	}
	if errors.Is(err, errTooDeep) {
		return errTooDeep // unwrapped, or the encoder would add a prefix at each level
	}
	return err
}

// recursions returns how many calls of its caller are on the stack.
//
//go:noinline
func recursions() (n int) {
	pcs := make([]uintptr, 64)
	for runtime.Callers(2, pcs) == len(pcs) {
		pcs = make([]uintptr, 8*len(pcs))
	}
	caller := runtime.FuncForPC(pcs[0]).Entry()
	for _, pc := range pcs {
		if pc != 0 && runtime.FuncForPC(pc).Entry() == caller {
			n++
		}
	}
	return n
}

// stackExceeds reports whether the stack holds more than this many frames.
func stackExceeds(frames int) bool {
	var pc [1]uintptr
	return runtime.Callers(frames, pc[:]) > 0
}

// A walk is either encoding or printing. Its value is the greatest depth that it allows.
type walk int

const (
	encoding walk = maxDepth
	printing walk = maxPrintDepth
)

// A trail records where one goroutine's walk has been.
type trail struct {
	path    []Container        // those being visited, outermost first
	seen    map[Container]bool // all that have been visited
	stopped bool               // follow has refused one, so there may be a cycle
}

type trailKey struct {
	goroutine string
	walk      walk
}

var trails sync.Map // trailKey to *trail, while its path is not empty

// follow calls visit and reports true, unless this goroutine is already inside c or is too deep.
// Once it has refused, it also refuses every container that it has visited before. Otherwise
// it would try every path through a graph, and there may be exponentially many.
func follow(w walk, c Container, visit func()) bool {
	key := trailKey{goroutine(), w}
	found, ok := trails.Load(key)
	if !ok {
		found = &trail{seen: map[Container]bool{}}
		trails.Store(key, found)
		defer trails.Delete(key)
	}
	t := found.(*trail)
	if len(t.path) == int(w) || t.seen[c] && (t.stopped || slices.Contains(t.path, c)) {
		t.stopped = true
		return false
	}
	t.seen[c] = true
	t.path = append(t.path, c)
	defer func() { t.path = t.path[:len(t.path)-1] }()
	visit()
	return true
}

// goroutine returns the start of the caller's stack trace, such as "goroutine 7 ".
func goroutine() string {
	buf := make([]byte, 32)
	name, _, _ := bytes.Cut(buf[:runtime.Stack(buf, false)], []byte("["))
	return string(name)
}

var nests sync.Map // the reflect.Type of a Container to bool

// mayNest reports whether the types of the keys or values can lead to a container.
// Most cannot, and then there is no depth to count.
func (s *subject) mayNest() bool {
	t := reflect.TypeOf(s.Container)
	may, ok := nests.Load(t)
	if !ok {
		seen := map[reflect.Type]bool{}
		may = reaches(s.elem, seen) || s.key != nil && reaches(s.key, seen)
		nests.Store(t, may)
	}
	return may.(bool)
}

// reaches reports whether a value of type t can lead to a container. Unexported fields count,
// because t's own methods may encode them.
func reaches(t reflect.Type, seen map[reflect.Type]bool) bool {
	type container interface {
		fmt.Formatter
		MarshalYAML() (any, error)
	}
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Interface, reflect.Func, reflect.UnsafePointer:
		return true
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return reaches(t.Elem(), seen)
	case reflect.Map:
		return reaches(t.Key(), seen) || reaches(t.Elem(), seen)
	case reflect.Struct:
		for i := range t.NumField() {
			if reaches(t.Field(i).Type, seen) {
				return true
			}
		}
		return reflect.PointerTo(t).Implements(reflect.TypeFor[container]())
	}
	return false
}
