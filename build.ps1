#!/usr/bin/env pwsh
<#
.SYNOPSIS
Builds, tests, packs and benchmarks the .NET solution and the C runtime. Results go to artifacts/.
.EXAMPLE
pwsh build.ps1
.EXAMPLE
pwsh build.ps1 Bench -Compare van-der-pol,c
#>
[CmdletBinding(PositionalBinding = $false)]
param(
    # Any of Build, Test, Pack and Bench. Test includes Build.
    [Parameter(ValueFromRemainingArguments)]
    [string[]] $Tasks = @('Build', 'Test', 'Pack'),

    # A filter for "dotnet test".
    [string] $TestFilter,

    # The comparisons that Bench runs. The default is all of them, which takes minutes.
    [string[]] $Compare = @()
)

Set-StrictMode -Version Latest
$ErrorActionPreference = 'Stop'

function Invoke-Checked([string] $Program, [string[]] $Arguments) {
    Write-Host "> $Program $Arguments"
    & $Program @Arguments
    if ($LASTEXITCODE -ne 0) {
        throw "$Program ended with status $LASTEXITCODE."
    }
}

# Another shell passes "a,b" as one word.
$Tasks = @($Tasks -split ',')
$Compare = @($Compare -split ',' | Where-Object { $_ })
foreach ($task in $Tasks | Where-Object { $_ -notin 'Build', 'Test', 'Pack', 'Bench' }) {
    throw "There is no task named '$task'. Choose from Build, Test, Pack and Bench."
}

$native = 'artifacts/native'
$needsNative = @($Tasks | Where-Object { $_ -ne 'Bench' }).Count -gt 0
if ($needsNative -and -not (Get-Command cmake -ErrorAction SilentlyContinue)) {
    throw 'The C runtime needs CMake and a C compiler. For the .NET half alone, use dotnet test and dotnet pack.'
}

Push-Location $PSScriptRoot
try {
    if ($needsNative) {
        Invoke-Checked dotnet 'build', '--configuration', 'Release'
        Invoke-Checked cmake '-S', '.', '-B', $native, '-DCMAKE_BUILD_TYPE=Release'
        Invoke-Checked cmake '--build', $native, '--config', 'Release', '--parallel'
    }

    if ('Test' -in $Tasks) {
        $filter = if ($TestFilter) { '--filter', $TestFilter } else { @() }
        Invoke-Checked dotnet (@('test', '--configuration', 'Release', '--no-build') + @($filter))
        Invoke-Checked ctest '--test-dir', $native, '--build-config', 'Release', '--output-on-failure'
    }

    if ('Pack' -in $Tasks) {
        Invoke-Checked dotnet 'pack', '--configuration', 'Release', '--no-build'
        Invoke-Checked cmake '--install', $native, '--config', 'Release', '--prefix', (Join-Path $PSScriptRoot 'artifacts/runtime')
    }

    if ('Bench' -in $Tasks) {
        Invoke-Checked dotnet (@('run', '--configuration', 'Release', '--project', 'bench/RkhsPi.Benchmarks', 'compare') + $Compare)
    }
}
finally {
    Pop-Location
}
