// `go mod tidy` adds the requirements. The tests build in GOPATH mode, with Debian 12's Go libraries.
module example.com/lotwise-client

go 1.19
