"""The routes of the schedules' pages."""

from django.urls import path

from webapp.schedules import views

urlpatterns = [
    path("schedules", views.index, name="schedules"),
    path("schedules/new", views.create, name="new-schedule"),
    path("schedules/<int:number>", views.detail, name="schedule"),
    path("schedules/<int:number>/edit", views.edit, name="edit-schedule"),
    path("schedules/<int:number>/run", views.run, name="run-schedule"),
    path("schedules/<int:number>/delete", views.delete, name="delete-schedule"),
    path("schedules/<int:number>/nights/<int:night>", views.night, name="night"),
    path("schedules/<int:number>/nights/<int:night>/stop", views.stop, name="stop-night"),
    path("schedules/<int:number>/days/<str:day>", views.day, name="schedule-day"),
]
