module github.com/go-tmds/stm/tmdsvet

go 1.25.0
