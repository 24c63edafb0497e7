module example.com/data

go 1.25.0
