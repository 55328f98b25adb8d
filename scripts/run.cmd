@echo off
rem What scripts/run means in PowerShell. Unlike a .ps1 file, it needs no change to the execution policy.
setlocal
call "%~dp0environment.cmd"
if errorlevel 1 exit /b 1
"%PYTHON%" "%~dp0environment.py" napari_tvrecon.cli %*
exit /b %errorlevel%
