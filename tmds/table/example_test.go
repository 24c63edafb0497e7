package table_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/table"
)

type Book struct {
	Title  string
	Author string
	Year   int
}

// library returns a table of three books by title.
func library() *table.Table[string, Book] {
	books := table.New(func(b Book) string { return b.Title })
	for _, b := range []Book{{"Emma", "Austen", 1815}, {"Persuasion", "Austen", 1817}, {"Middlemarch", "Eliot", 1871}} {
		_ = books.Store(b) // only a unique index makes Store fail
	}
	return books
}

func Example() {
	books := table.New(func(b Book) string { return b.Title })
	byAuthor := table.NewIndex(books, func(b Book) string { return b.Author })

	_ = books.Store(Book{"Middlemarch", "Evans", 1871})
	_ = books.Store(Book{"Middlemarch", "Eliot", 1871}) // replaces the row, and moves it in the index
	fmt.Println(byAuthor.Load("Eliot"))
	fmt.Println(byAuthor.Load("Evans"))
	// Output:
	// {Middlemarch Eliot 1871} true
	// {  0} false
}

func ExampleNew() {
	type edition struct {
		title string
		year  int
	}
	books := table.New(func(b Book) edition { return edition{b.Title, b.Year} })
	_ = books.Store(Book{"Frankenstein", "Shelley", 1818})
	_ = books.Store(Book{"Frankenstein", "Shelley", 1831})
	fmt.Println(books.Len(), books.Contains(edition{"Frankenstein", 1831}))
	// Output: 2 true
}

func ExampleTable() {
	books := library()
	fmt.Println(books.Load("Emma"))
	fmt.Println(books.LoadAndDelete("Persuasion"))
	books.Delete("Emma")
	fmt.Println(books.Contains("Emma"), books.Len(), slices.Collect(books.All()))
	books.Clear()
	fmt.Println(books.Len())
	// Output:
	// {Emma Austen 1815} true
	// {Persuasion Austen 1817} true
	// false 1 [{Middlemarch Eliot 1871}]
	// 0
}

// A transaction changes a row on the basis of what it holds.
func ExampleTxTable() {
	books := library()
	err := tmds.Atomically(func(tx tmds.Tx) error {
		b, ok := books.In(tx).LoadAndDelete("Emma")
		if !ok {
			return errors.New("no such book")
		}
		b.Title += ": A Novel"
		return books.In(tx).Store(b)
	})
	fmt.Println(books, err)
	// Output: [{Emma: A Novel Austen 1815} {Middlemarch Eliot 1871} {Persuasion Austen 1817}] <nil>
}

func ExampleTable_UnmarshalJSON() {
	books := library()
	byYear := table.NewIndex(books, func(b Book) int { return b.Year })
	fmt.Println(json.Unmarshal([]byte(`[{"Title": "Dracula", "Year": 1897}]`), books))
	fmt.Println(byYear.Min())
	data, err := json.Marshal(books)
	fmt.Println(string(data), err)
	// Output:
	// <nil>
	// 1897 {Dracula  1897} true
	// [{"Title":"Dracula","Author":"","Year":1897}] <nil>
}

// A key may be of any type that has a natural order. The table may already have rows.
func ExampleNewIndex() {
	byDate := table.NewIndex(library(), func(b Book) time.Time { return time.Date(b.Year, 12, 1, 0, 0, 0, 0, time.UTC) })
	date, b, _ := byDate.Max()
	fmt.Println(date.Format("January 2006"), b.Title)
	// Output: December 1871 Middlemarch
}

func ExampleNewMultiIndex() {
	books := library()
	byWord := table.NewMultiIndex(books, func(b Book) []string { return strings.Fields(b.Title) })
	_ = books.Store(Book{"North and South", "Gaskell", 1855})
	fmt.Println(byWord.Load("North"))
	fmt.Println(byWord.Load("South"))
	// Output:
	// {North and South Gaskell 1855} true
	// {North and South Gaskell 1855} true
}

func ExampleNewUniqueIndex() {
	books := library()
	_, err := table.NewUniqueIndex(books, func(b Book) string { return b.Author })
	fmt.Println(err)

	byYear, err := table.NewUniqueIndex(books, func(b Book) int { return b.Year })
	fmt.Println(err)
	fmt.Println(errors.Is(books.Store(Book{"Rob Roy", "Scott", 1817}), table.ErrDuplicate))
	fmt.Println(byYear.Load(1817))
	// Output:
	// tmds: duplicate key: two rows have the key "Austen" in a unique index (index 1)
	// <nil>
	// true
	// {Persuasion Austen 1817} true
}

func ExampleIndex() {
	byYear := table.NewIndex(library(), func(b Book) int { return b.Year })
	show := func(name string, books func(yield func(int, Book) bool)) {
		fmt.Print(name, ":")
		for year, b := range books {
			fmt.Print(" ", year, "/", b.Title)
		}
		fmt.Println()
	}
	show("All", byYear.All())
	show("Backward", byYear.Backward())
	show("Ascend", byYear.Ascend(1817))
	show("Descend", byYear.Descend(1817))
	show("Between", byYear.Between(1815, 1817))
	// Output:
	// All: 1815/Emma 1817/Persuasion 1871/Middlemarch
	// Backward: 1871/Middlemarch 1817/Persuasion 1815/Emma
	// Ascend: 1817/Persuasion 1871/Middlemarch
	// Descend: 1817/Persuasion 1815/Emma
	// Between: 1815/Emma
}

func ExampleIndex_Lookup() {
	byAuthor := table.NewIndex(library(), func(b Book) string { return b.Author })
	for b := range byAuthor.Lookup("Austen") {
		fmt.Println(b.Title)
	}
	// Output:
	// Emma
	// Persuasion
}

// All of an author's books go at once.
func ExampleTxIndex() {
	books := library()
	byAuthor := table.NewIndex(books, func(b Book) string { return b.Author })
	err := tmds.Atomically(func(tx tmds.Tx) error {
		for b := range byAuthor.In(tx).Lookup("Austen") {
			books.In(tx).Delete(b.Title)
		}
		return nil
	})
	fmt.Println(books, err)
	// Output: [{Middlemarch Eliot 1871}] <nil>
}

func ExampleAddIndex() {
	books := library()
	byAuthor, err := table.AddIndex(books, table.IndexSpec[string, Book]{
		Key:     func(b Book) (string, bool) { return b.Author, b.Author != "" },
		Compare: func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) },
	})
	_ = books.Store(Book{Title: "Beowulf"}) // is left out
	fmt.Println(byAuthor.Count("AUSTEN"), byAuthor.Count(""), err)
	// Output: 2 0 <nil>
}

// A struct is ordered field by field.
func ExampleIndexSpec() {
	type authorYear struct {
		author string
		year   int
	}
	spec := table.IndexSpec[authorYear, Book]{Name: "one a year", Unique: true}
	_, err := table.AddIndex(library(), spec)
	fmt.Println(err)

	spec.Key = func(b Book) (authorYear, bool) { return authorYear{b.Author, b.Year}, true }
	byBoth, _ := table.AddIndex(library(), spec)
	for _, b := range byBoth.Between(authorYear{"Austen", 1816}, authorYear{"Austen", 1900}) {
		fmt.Println(b.Title)
	}
	// Output:
	// tmds: an IndexSpec has neither Key nor Keys; set one of them
	// Persuasion
}

func ExampleDuplicateError() {
	books := library()
	_, _ = table.AddIndex(books, table.IndexSpec[int, Book]{
		Name:   "year",
		Key:    func(b Book) (int, bool) { return b.Year, true },
		Unique: true,
	})
	var duplicate *table.DuplicateError
	if errors.As(books.Store(Book{"Rob Roy", "Scott", 1817}), &duplicate) {
		fmt.Println(duplicate.Index, duplicate.Key, "is taken")
	}
	// Output: year 1817 is taken
}

func ExampleTable_Swap() {
	fmt.Println(library().Swap(Book{"Emma", "Austen", 1816}))
	// Output: {Emma Austen 1815} true <nil>
}

func ExampleTable_LoadOrStore() {
	books := library()
	fmt.Println(books.LoadOrStore(Book{Title: "Emma"}))
	fmt.Println(books.LoadOrStore(Book{"Dracula", "Stoker", 1897}))
	// Output:
	// {Emma Austen 1815} true <nil>
	// {Dracula Stoker 1897} false <nil>
}

func ExampleTable_Compute() {
	fmt.Println(library().Compute("Emma", func(b Book, loaded bool) (Book, bool) {
		b.Year++
		return b, loaded // an absent row stays absent
	}))
	// Output: {Emma Austen 1816} true <nil>
}

// A title's reviews go with it, in the transaction that deletes it.
func ExampleTable_OnChange() {
	books := library()
	var reviews hashmap.Map[string, string]
	reviews.Store("Emma", "handsome, clever")

	remove := books.OnChange(func(tx tmds.Tx, before, after tmds.Slot[Book]) {
		_, stays := after.Load()
		if !stays {
			reviews.In(tx).Delete(before.Value().Title)
		}
	})
	defer remove()
	books.Delete("Emma")
	fmt.Println(reviews.Len())
	// Output: 0
}

// Counting the rows and subscribing are one transaction, so no change falls between them.
func ExampleTxTable_OnChange() {
	books := library()
	var years tmds.Counter
	remove, _ := tmds.Result(func(tx tmds.Tx) (func(), error) {
		for b := range books.In(tx).All() {
			years.In(tx).Add(b.Year)
		}
		return books.In(tx).OnChange(func(tx tmds.Tx, before, after tmds.Slot[Book]) {
			years.In(tx).Add(after.Value().Year - before.Value().Year)
		}), nil
	})
	defer remove()
	books.Delete("Middlemarch")
	fmt.Println(years.Load() / books.Len())
	// Output: 1816
}

// The last page ended with Emma, which has since been deleted.
func ExampleIndex_After() {
	books := library()
	byAuthor := table.NewIndex(books, func(b Book) string { return b.Author })
	books.Delete("Emma")
	for author, b := range byAuthor.After("Austen", Book{Title: "Emma"}) {
		fmt.Println(author, b.Title)
	}
	// Output:
	// Austen Persuasion
	// Eliot Middlemarch
}

func ExampleIndex_Before() {
	byAuthor := table.NewIndex(library(), func(b Book) string { return b.Author })
	for author, b := range byAuthor.Before("Austen", Book{Title: "Persuasion"}) {
		fmt.Println(author, b.Title)
	}
	// Output: Austen Emma
}

func ExampleIndex_Keys() {
	byAuthor := table.NewIndex(library(), func(b Book) string { return b.Author })
	fmt.Println(slices.Collect(byAuthor.Keys()))
	// Output: [Austen Eliot]
}

func ExampleIndex_Count() {
	byAuthor := table.NewIndex(library(), func(b Book) string { return b.Author })
	fmt.Println(byAuthor.Count("Austen"), byAuthor.Count("Scott"))
	// Output: 2 0
}

func ExampleIndex_CountBetween() {
	byYear := table.NewIndex(library(), func(b Book) int { return b.Year })
	fmt.Println(byYear.CountBetween(1815, 1871))
	// Output: 2
}

func ExampleIndex_DeleteBetween() {
	books := library()
	byYear := table.NewIndex(books, func(b Book) int { return b.Year })
	fmt.Println(byYear.DeleteBetween(1800, 1850), books)
	// Output: 2 [{Middlemarch Eliot 1871}]
}

// Each row moves once, though it stays in the range, and Emma may take the year that Persuasion leaves.
func ExampleIndex_UpdateBetween() {
	books := library()
	byYear, _ := table.NewUniqueIndex(books, func(b Book) int { return b.Year })
	fmt.Println(byYear.UpdateBetween(1800, 1850, func(b Book) Book {
		b.Year += 2
		return b
	}))
	fmt.Println(slices.Collect(byYear.Keys()))
	// Output:
	// 2 <nil>
	// [1817 1819 1871]
}
