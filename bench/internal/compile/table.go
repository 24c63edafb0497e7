package compile

// Table names the Container for a table with two indexes. Its peer is the hash map and the
// two B-trees that it replaces.
const Table = "table"

var table = Container{
	Name: Table,
	ours: source{"tmds", "github.com/go-tmds/stm/tmds/table", `table.New(func(v Value) string { return v.Name })
type Owner string
type Time int64
var ByOwner = table.NewIndex(Container, func(v Value) Owner { return Owner(v.Name) })
var ByTime = table.NewIndex(Container, func(v Value) Time { return Time(v.Count) })`, "Store(v)"},
	peer: source{"tmds+by-hand", "github.com/go-tmds/stm/tmds/hashmap github.com/go-tmds/stm/tmds/btree", `hashmap.New[string, Value]()
type Owner struct { Owner, Name string }
type Time struct { Time int64; Name string }
var ByOwner = btree.NewFunc[Owner, struct{}](func(a, b Owner) int { return len(a.Owner) - len(b.Owner) })
var ByTime = btree.NewFunc[Time, struct{}](func(a, b Time) int { return int(a.Time - b.Time) })`, "Store(k, v)"},
}
