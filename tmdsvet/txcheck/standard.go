package txcheck

// This file holds what the analyzer knows of the standard library, and of the
// common logging and metrics packages. It never looks inside them.

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

const (
	printing = "Print Printf Println"
	levels   = "Debug Info Warn Error"
	slogging = levels + " DebugContext InfoContext WarnContext ErrorContext Log LogAttrs"
	leveled  = levels + " Debugf Infof Warnf Errorf Debugw Infow Warnw Errorw"
	writing  = "Write WriteString WriteByte WriteRune"
	querying = "Exec ExecContext"
)

// known maps a function, or a method as path.Type.Name, to what it does.
var known = func() map[string][]effect {
	m := map[string][]effect{}
	add := func(k kind, operand int, names string, owners ...string) {
		for _, owner := range owners {
			for name := range strings.FieldsSeq(names) {
				m[owner+"."+name] = append(m[owner+"."+name], effect{Kind: k, Operand: operand})
			}
		}
	}
	const logrus, prometheus = "github.com/sirupsen/logrus", "github.com/prometheus/client_golang/prometheus"

	add(emits, noOperand, "print println", "")
	add(emits, noOperand, printing, "fmt", "log", "log.Logger")
	add(emits, noOperand, slogging, "log/slog", "log/slog.Logger")
	add(emits, noOperand, leveled, "go.uber.org/zap.Logger", "go.uber.org/zap.SugaredLogger", logrus, logrus+".Logger", logrus+".Entry")
	add(emits, noOperand, "Msg Msgf Send", "github.com/rs/zerolog.Event")
	add(emits, noOperand, "WriteFile Remove Rename", "os")
	add(emits, noOperand, "Post PostForm", "net/http", "net/http.Client")
	add(emits, noOperand, querying, "database/sql.DB", "database/sql.Tx")
	add(emits, firstParam, "Fprint Fprintf Fprintln", "fmt")
	add(emits, firstParam, "WriteString Copy", "io")
	add(emits, firstParam, "Error", "net/http")
	add(emits, receiver, writing+" WriteHeader", "io.Writer", "os.File", "bufio.Writer", "net.Conn", "net/http.ResponseWriter")
	add(emits, receiver, "Encode", "encoding/json.Encoder", "encoding/gob.Encoder")
	add(sleeps, noOperand, "Sleep", "time")

	add(counts, receiver, "Add", "sync/atomic.Int32", "sync/atomic.Int64", "sync/atomic.Uint32", "sync/atomic.Uint64",
		"sync/atomic.Uintptr", "expvar.Int", "expvar.Float", "expvar.Map")
	add(counts, firstParam, "AddInt32 AddInt64 AddUint32 AddUint64 AddUintptr", "sync/atomic")
	add(counts, receiver, "Add Inc Dec Sub", prometheus+".Counter", prometheus+".Gauge")
	add(signals, receiver, "Add Done", "sync.WaitGroup")

	for _, k := range []kind{accumulates, mutates} {
		add(k, receiver, writing, "strings.Builder", "bytes.Buffer")
		add(k, receiver, "PushBack PushFront", "container/list.List")
		add(k, receiver, "Add", "net/url.Values", "net/http.Header")
		add(k, firstParam, "Push Pop", "container/heap")
	}
	add(inserts, firstParam, "Copy Insert", "maps")

	add(mutates, firstParam, "append clear copy delete", "")
	add(mutates, firstParam, "Sort SortFunc SortStableFunc Reverse Insert Replace Delete DeleteFunc Compact CompactFunc", "slices")
	add(mutates, firstParam, "Sort Stable Slice SliceStable Ints Strings Float64s", "sort")
	add(mutates, firstParam, "Copy Insert DeleteFunc", "maps")
	add(mutates, firstParam+1, "Unmarshal", "encoding/json")
	add(mutates, receiver, "Add Sub Mul Quo Neg Set SetInt64", "math/big.Int", "math/big.Rat", "math/big.Float")

	add(extends, firstParam, "append", "")
	add(extends, firstParam, "Insert AppendSeq", "slices")
	add(extends, firstParam, "Append Appendf Appendln", "fmt")
	add(extends, firstParam, "AppendInt AppendUint AppendFloat AppendBool AppendQuote", "strconv")
	add(extends, receiver, "Add AddDate", "time.Time")

	add(pulls, noOperand, "Pull Pull2", "iter")
	add(rises, noOperand, "Now Since", "time")
	add(falls, noOperand, "Until", "time")
	add(dated, noOperand, "Now Since Until", "time")
	return m
}()

// qualified returns the name by which known would list call's function.
func (x *index) qualified(call *ast.CallExpr) string {
	f := x.callee(call)
	if f == nil {
		return "." + x.builtin(call)
	}
	if recv := f.Signature().Recv(); recv != nil {
		if named, ok := types.Unalias(pointee(recv.Type())).(*types.Named); ok {
			return pathOf(f) + "." + named.Obj().Name() + "." + f.Name()
		}
	}
	return pathOf(f) + "." + f.Name()
}

// invokes reports whether call's function has one of these qualified names.
func (x *index) invokes(call *ast.CallExpr, names ...string) bool {
	return slices.Contains(names, x.qualified(call))
}

func (x *index) standardActs(call *ast.CallExpr) (acts []act) {
	for _, e := range known[x.qualified(call)] {
		var a act
		if i := e.Operand - firstParam; i >= 0 && i < len(call.Args) {
			a.on = call.Args[i]
		} else if found, ok := x.apply(e, call); ok {
			a = found
		} else {
			continue
		}
		a.Kind, a.What, a.Via = e.Kind, types.ExprString(call.Fun), nil
		if a.Kind == emits && a.on != nil {
			if a.on = x.destination(a.on); isBuilder(x.info.TypeOf(a.on)) {
				a.Kind = accumulates
			}
		}
		if a.Kind == accumulates || a.Kind == inserts {
			a.What = nameOf(a.on)
		}
		acts = append(acts, a)
	}
	return acts
}

// destination returns the writer that w is seen to wrap, or else w.
func (x *index) destination(w ast.Expr) ast.Expr {
	if call, ok := x.definition(w).(*ast.CallExpr); ok && x.invokes(call, "bufio.NewWriter", "encoding/gob.NewEncoder", "encoding/json.NewEncoder") {
		return call.Args[0]
	}
	return w
}

func isBuilder(t types.Type) bool {
	return isNamed(pointee(t), "strings", "Builder") || isNamed(pointee(t), "bytes", "Buffer")
}

// onlyLooks reports whether a method of that name is sure not to reset its receiver.
func onlyLooks(method string) bool {
	return slices.Contains([]string{"Bytes", "Cap", "Header", "Len", "Load", "String"}, method)
}

// neverReturns reports whether call ends the attempt, or more than that.
func (x *index) neverReturns(call *ast.CallExpr) bool {
	f := x.callee(call)
	return x.tmdsName(call) == "Retry" || x.invokes(call, ".panic", "os.Exit", "runtime.Goexit") ||
		f != nil && slices.ContainsFunc([]string{"Fatal", "Panic", "FailNow"}, func(s string) bool { return strings.HasPrefix(f.Name(), s) })
}

// mutexCall returns the mutex on which call invokes a method of one of these
// names, or nil.
func (x *index) mutexCall(call *ast.CallExpr, names ...string) ast.Expr {
	syntax, sel := x.method(call.Fun)
	if sel == nil || pathOf(sel.Obj()) != "sync" || !slices.Contains(names, sel.Obj().Name()) {
		return nil
	}
	return syntax.X
}
